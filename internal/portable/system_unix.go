//go:build unix

package portable

import (
	"path/filepath"
	"syscall"
)

const (
	otherDisk   = syscall.EXDEV
	nameTooLong = syscall.ENAMETOOLONG
)

var (
	full         = []error{syscall.ENOSPC, syscall.EDQUOT}
	disconnected = []error{syscall.ENOTCONN, syscall.ESTALE, syscall.EHOSTDOWN}
	held         []error
)

func whyDenied(_ string, err error) error { return err }

// RealPath returns where a path that exists leads, through all its links.
func RealPath(path string) (string, error) { return filepath.EvalSymlinks(path) }
