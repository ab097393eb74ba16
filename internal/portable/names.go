// Package portable has what differs between the systems in their files: which names
// they take, where their links lead, and how they say that something has failed.
package portable

import (
	"fmt"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

// Windows says that this machine runs it.
const Windows = runtime.GOOS == "windows"

const devices = `(?i)^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³])`

var (
	device = regexp.MustCompile(devices + `$`)
	// deviceStem is refused too by a Windows before 11.
	deviceStem = regexp.MustCompile(devices + ` *(\.|$)`)
)

const deviceFault = "Windows keeps that name for a device"

func isIllegal(r rune) bool { return r < ' ' || strings.ContainsRune(`<>:"\|?*`, r) }

// WindowsFault says why no Windows can give a file this name, or is empty.
func WindowsFault(name string) string {
	switch i := strings.IndexFunc(name, isIllegal); {
	case i >= 0 && name[i] < ' ':
		return "Windows allows no control character in a name"
	case i >= 0:
		return fmt.Sprintf("Windows allows no %c in a name", name[i])
	case device.MatchString(name):
		return deviceFault
	case name != "." && name != ".." && strings.TrimRight(name, ". ") != name:
		return "Windows drops a dot or a space at the end of a name"
	}
	return ""
}

// NameFault says why this machine cannot give a file this name, or is empty.
func NameFault(name string) string {
	switch {
	case !Windows:
		return ""
	case deviceStem.MatchString(name) && !filepath.IsLocal(name):
		return deviceFault
	}
	return WindowsFault(name)
}

// EscapeForWindows writes what Windows refuses in a name as in a URL: lr:0.1 becomes lr%3A0.1.
func EscapeForWindows(name string) string {
	var escaped strings.Builder
	for i, r := range name {
		startsDevice := i == 0 && deviceStem.MatchString(name)
		isDropped := i == len(name)-1 && (r == '.' || r == ' ')
		if isIllegal(r) || startsDevice || isDropped {
			fmt.Fprintf(&escaped, "%%%02X", r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}

// Within reports whether path is dir or lies below it. It goes by the names alone, and follows no link.
func Within(dir, path string) bool {
	rel, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(rel)
}
