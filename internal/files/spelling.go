package files

import (
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Respell returns path as the disk spells it. An ä is one character in NFC, which keyboards
// type, and two in NFD, which Macs store. A name that exists as it is given stays as it is.
func Respell(path string) string {
	isASCII := !strings.ContainsFunc(path, func(r rune) bool { return r >= utf8.RuneSelf })
	if isASCII || exists(path) {
		return path
	}
	parent, name := filepath.Dir(path), filepath.Base(path)
	if parent == path {
		return path
	}
	parent = Respell(parent)
	for _, spelling := range []string{name, norm.NFC.String(name), norm.NFD.String(name)} {
		if candidate := filepath.Join(parent, spelling); exists(candidate) {
			return candidate
		}
	}
	return filepath.Join(parent, name)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
