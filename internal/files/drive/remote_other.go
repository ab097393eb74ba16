//go:build !linux

package drive

// Remote reports whether a path may be on a network drive. Only Linux is asked.
func Remote(string) bool { return false }
