package uploads

import "io/fs"

// ownedByUs does not read access lists.
func ownedByUs(fs.FileInfo) bool { return true }

func isArchived(fs.FileInfo) bool { return false }
