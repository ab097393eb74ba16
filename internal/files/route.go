package files

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
)

// route is every folder and symlink that the system passes to reach a path.
// Whoever moves one of them, or supplies the one that is missing, changes where the path leads.
type route struct {
	passed []fs.FileInfo
	// missing is the first name that does not exist, if there is one, and missingFrom its folder.
	missing     string
	missingFrom fs.FileInfo
}

func routeTo(path string) route {
	var r route
	dir, names := drive.Split(path)
	links := 0
	for len(names) > 0 && links < drive.MaxLinks {
		name := names[0]
		names = names[1:]
		next := filepath.Join(dir, name)
		info, err := os.Lstat(next)
		if err != nil {
			r.missing = name
			r.missingFrom, _ = os.Stat(dir) // Nothing can be moved into a folder that cannot be seen.
			break
		}
		r.passed = append(r.passed, info)
		target, err := os.Readlink(next)
		if err != nil {
			dir = next
			continue
		}
		links++
		top, targetNames := drive.Split(target)
		if filepath.IsAbs(target) {
			dir = top
		}
		names = append(targetNames, names...)
	}
	return r
}

type routes []route

// existing leaves out the routes that lead to nothing yet.
func (all routes) existing() routes {
	return slices.DeleteFunc(slices.Clone(all), func(r route) bool { return r.missing != "" })
}

// pass reports whether a route passes this file, folder or symlink, or ends at it.
func (all routes) pass(info fs.FileInfo) bool {
	return slices.ContainsFunc(all, func(r route) bool {
		return slices.ContainsFunc(r.passed, func(passed fs.FileInfo) bool { return os.SameFile(passed, info) })
	})
}

// lack reports whether a route would go on if this folder had this name in it.
func (all routes) lack(folder fs.FileInfo, name string) bool {
	return slices.ContainsFunc(all, func(r route) bool {
		return os.SameFile(r.missingFrom, folder) && strings.EqualFold(r.missing, name)
	})
}

// mountRoutes lead to the mounts and the working directory, as the worker will open them when it next starts.
func (t *Tree) mountRoutes() routes {
	var all routes
	for _, path := range t.given {
		all = append(all, t.routes.look(path, routeTo))
	}
	return all
}

// routes lead to the private paths, and to the files directly in them, which may be symlinks.
func (s *privateSet) routes() routes {
	var all routes
	current := make([]fs.FileInfo, len(s.Paths))
	for i, path := range s.Paths {
		current[i] = s.infos.look(path, statOrNil)
		all = append(all, s.ways.look(path, routeTo))
	}
	for _, m := range s.membersOf(current) {
		all = append(all, s.ways.look(m.path, routeTo))
	}
	return all
}
