package stage

import (
	"path"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// mapPath applies the longest mapping that holds local.
func mapPath(mappings []config.PathMapping, local string) (remote string, ok bool) {
	longest := -1
	for _, m := range mappings {
		from, name, same := m.Local, local, func(a, b string) bool { return a == b }
		if slashpath.IsWindows(from) {
			from, name, same = strings.ReplaceAll(from, `\`, "/"), strings.ReplaceAll(name, `\`, "/"), strings.EqualFold
		}
		from, name = strings.TrimSuffix(path.Clean(from), "/"), path.Clean(name)+"/"
		if m.Local != "" && len(from) > longest && len(name) > len(from) && same(name[:len(from)+1], from+"/") {
			longest, remote, ok = len(from), slashpath.Join(slashpath.From(m.Worker), name[len(from):]), true
		}
	}
	return remote, ok
}

// unmapPath returns what this machine calls a path of the worker, or "".
func unmapPath(mappings []config.PathMapping, remote string) (local string) {
	longest := -1
	remote = slashpath.From(remote)
	for _, m := range mappings {
		from := strings.TrimSuffix(slashpath.Clean(slashpath.From(m.Worker)), "/")
		if rest, ok := strings.CutPrefix(remote, from+"/"); ok && m.Local != "" && len(from) > longest {
			longest, local = len(from), strings.TrimRight(m.Local, `/\`)+"/"+rest
		}
	}
	return local
}
