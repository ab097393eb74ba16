package uploads

import "io/fs"

// ownedByUs does not read access lists.
func ownedByUs(fs.FileInfo) bool { return true }
