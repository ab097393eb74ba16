package transfer

import (
	"path/filepath"
	"regexp"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// scpStyle matches HOST:/PATH and ~/PATH, which would make a folder of that name. A drive has one letter.
var scpStyle = regexp.MustCompile(`^([\w.@-]{2,}:(/|~|$)|~(/|$))`)

// CheckArguments refuses the sources and destination that a user cannot have meant. verb is put or get.
func CheckArguments(verb string, sources []string, to string) error {
	if scpStyle.MatchString(filepath.ToSlash(to)) {
		return fault.New(fault.Usage, "%s is not a path that %s understands: it takes no host name and no ~", to, verb).
			Hint("give the path alone, and choose a worker with --worker; for a folder of that very name, start with ./")
	}
	named := map[string]bool{}
	for _, from := range sources {
		name := slashpath.Name(filepath.ToSlash(from))
		if named[name] {
			return fault.New(fault.Usage, "two sources are named %s, and cannot both go into %s", name, to).
				Hint("%s each with a destination of its own", verb)
		}
		named[name] = true
	}
	return nil
}

// FolderFor returns the destination of several sources, spelt as a folder.
func FolderFor(to string, isFolder func(path string) bool) (string, error) {
	if namesFolder(to) {
		return to, nil
	}
	if !isFolder(to) {
		return "", fault.New(fault.Usage, "several sources go into a folder, and %s is none", to).
			Hint("end it in a slash to have it made")
	}
	return to + "/", nil
}
