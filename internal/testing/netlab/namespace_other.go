//go:build !linux

package netlab

import (
	"errors"
	"os"
)

func newNamespace() (*os.File, error) { return nil, errors.ErrUnsupported }

// Do runs f in the host, which only Linux can.
func (h *Host) Do(func() error) error { return errors.ErrUnsupported }
