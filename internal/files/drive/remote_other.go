//go:build !linux

package drive

import "io/fs"

// Remote reports whether a path may be on a network drive. Only Linux is asked.
func Remote(string) bool { return false }

func isOnDisk(fs.FileInfo) bool { return false }
