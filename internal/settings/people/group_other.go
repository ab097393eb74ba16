//go:build !unix

package people

import "io/fs"

func copyGroup(string, fs.FileInfo) {}
