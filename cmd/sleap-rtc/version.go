package main

import "runtime/debug"

// version is what the go command stamped: a tag, or a pseudo-version with the
// commit and "+dirty". No linker flag sets it, so no way of building can get it wrong.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Version == "" || info.Main.Version == "(devel)" {
		return "devel"
	}
	return info.Main.Version
}
