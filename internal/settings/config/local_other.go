//go:build !unix

package config

import "io/fs"

// othersControl finds nothing here, where a file has access lists in place of an owner and a mode.
func othersControl(fs.FileInfo) string { return "" }
