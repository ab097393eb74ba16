//go:build !linux

package files

// renameIfVacant leaves the work to a hard link.
func renameIfVacant(place, string) bool { return false }
