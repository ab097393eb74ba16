//go:build !linux

package files

import "os"

// startWriteback does nothing: only Linux can be asked for it.
func startWriteback(*os.File, int64, int64) {}
