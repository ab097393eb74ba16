// Package slashpath is package path for the paths of any machine, written with slashes. It keeps the
// tops that Windows has: path.Clean would turn //nas/lab into /nas/lab, and E:/ into E:, which are other places.
package slashpath

import (
	"path"
	"regexp"
	"strings"
)

var (
	share       = regexp.MustCompile(`^//[^/]`)
	driveTop    = regexp.MustCompile(`^[A-Za-z]:/`)
	windowsPath = regexp.MustCompile(`^([A-Za-z]:|\\\\|//[^/])`)
)

// IsWindows reports whether a path, with either kind of slash, starts with a drive or a share.
func IsWindows(p string) bool { return windowsPath.MatchString(p) }

// From returns a path of Windows with slashes. In any other a backslash is part of a name, and stays.
func From(p string) string {
	if IsWindows(p) {
		return strings.ReplaceAll(p, `\`, "/")
	}
	return p
}

// Clean is [path.Clean].
func Clean(p string) string {
	switch {
	case share.MatchString(p) && path.Clean(p) != "/":
		return "/" + path.Clean(p)
	case driveTop.MatchString(p):
		return p[:2] + path.Clean(p[2:])
	}
	return path.Clean(p)
}

// Join is [path.Join].
func Join(dir string, names ...string) string {
	if share.MatchString(dir) || driveTop.MatchString(dir) {
		return Clean(dir + "/" + path.Join(names...))
	}
	return path.Join(dir, path.Join(names...))
}

// Dir is [path.Dir].
func Dir(p string) string {
	dir, _ := path.Split(p)
	return Clean(dir)
}

// Name is [path.Base], but the top of a drive is named after its letter.
func Name(p string) string {
	if driveTop.MatchString(p) && len(Clean(p)) == len("E:/") {
		return strings.ToUpper(p[:1])
	}
	return path.Base(p)
}
