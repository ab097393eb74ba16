package stage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// This file is the one gate through which a job's files leave this machine. Labels,
// a config or a folder may come from a colleague, and could name or link to any file.

// need says what a job takes a path for, and on whose word.
type need struct {
	// field is that of the faults.
	field string
	// pick lists the files that the job reads of a folder, by their paths in it, with slashes.
	// It is nil where only a file will do.
	pick func(dir string) ([]string, error)
	// images, if set, are what it reads of the folder instead.
	images []string
	// project is the folder of whatever named the path. It is empty if the user did.
	project string
	// doubted says that the name pointed into the project, or from it, and the user has not mapped it.
	doubted bool
}

// admit settles which files of an input go up, and records a fault for one that must not.
func (v *survey) admit(in *input) {
	names, err := in.names()
	if err != nil {
		v.Add(in.field, room.CodeBadRequest, in.local, "%s %v", in.local, err)
		return
	}
	project := in.project
	if project == "" && in.info.IsDir() {
		project = in.local
	}
	project = realPath(project)
	for _, name := range names {
		file := sleap.UploadFile{Path: filepath.Join(in.local, name)}
		if name != "" {
			file.Name = "/" + name
		}
		passed, err := pass(file.Path, project)
		if err == nil && passed.outside && in.doubted && sleap.IsImage(file.Path) && inHome(passed.real) {
			err = fmt.Errorf("is the picture %s, in your home folder and outside the project", passed.real)
			v.Hint("if the labels do need it, say so with --prefix-map OLD NEW")
		}
		if err != nil {
			v.Add(in.field, room.CodeNotAllowed, file.Path, "%s is not sent: it %v", file.Path, err)
			return
		}
		file.Size = passed.size
		in.files = append(in.files, file)
		if passed.outside {
			in.outside = append(in.outside, passed.real)
		}
	}
}

// names lists the files of a folder in the order of their digest. A file has the one name "".
func (in *input) names() (names []string, err error) {
	switch {
	case !in.info.IsDir():
		return []string{""}, nil
	case len(in.images) > 0:
		names = in.images
	case in.pick != nil:
		names, err = in.pick(in.local)
	default:
		return nil, fmt.Errorf("is not a file, but the folder %s", realPath(in.local))
	}
	if err == nil && kindOf(in.local) != nil && kindOf(realPath(in.local)) != kindOf(in.local) {
		return nil, fmt.Errorf("is a link to the folder %s", realPath(in.local))
	}
	slices.SortFunc(names, func(a, b string) int { return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/")) })
	return slices.Compact(names), err
}

// passed is a file that may leave this machine.
type passed struct {
	real    string
	size    int64
	outside bool
}

// pass judges one file. project is a real path, or empty. An error completes a sentence that starts with "it".
func pass(path, project string) (passed, error) {
	p := passed{real: realPath(path)}
	info, err := os.Stat(p.real)
	if err != nil {
		return p, fmt.Errorf("cannot be read: %w", errors.Unwrap(err))
	}
	p.size = info.Size()
	p.outside = project != "" && !inProject(project, p.real)
	if !info.Mode().IsRegular() {
		return p, fmt.Errorf("leads to %s, which is no plain file", p.real)
	}
	named := kindOf(path)
	asNamed := kindOf(p.real) == named
	// A folder can have a million small pictures, and reading each would undo the memory of their digest.
	if amongKeys(p.real) || ((named != &picture || !asNamed) && holdsKey(p.real, p.size)) {
		return p, fmt.Errorf("leads to %s, which is a key or lies among keys", p.real)
	}
	// Other programs keep their passwords in YAML and JSON too.
	byContent := !asNamed || (named == &settings && p.outside)
	if named != nil && byContent && !named.starts(head(p.real, named.headSize)) {
		return p, fmt.Errorf("leads to %s, which is no %s", p.real, named.noun)
	}
	return p, nil
}

// readConfig passes a config, or with included set a file of its defaults, through the gate. Their text travels in the job.
func (v *survey) readConfig(field, path, project string, included bool) ([]byte, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	passed, err := pass(path, realPath(project))
	switch {
	case passed.outside && included:
		err = fmt.Errorf("leads to %s, outside the config's folder; copy that there", passed.real)
	case err != nil || !passed.outside:
	case sleap.IsZip(head(passed.real, 4)): // A package is uploaded, and named then.
	// SLEAP's list of jobs can give a config any name.
	case !settings.starts(head(passed.real, settings.headSize)):
		err = fmt.Errorf("leads to %s, which is no %s", passed.real, settings.noun)
	default:
		v.to.notef(fromOutside+"%s", passed.real)
	}
	if err != nil {
		v.Add(field, room.CodeNotAllowed, path, "%s is not sent: it %v", path, err)
		return nil, errKept
	}
	return sleap.ReadConfig(path)
}

// errKept says that the gate has recorded a fault.
var errKept = errors.New("the file stays on this machine")

const fromOutside = "sending from outside the project's folder: "

// announce names what is about to go from outside the project. Many files of one folder get one line.
func (v *survey) announce(in *input) {
	const spelledOut = 3
	inFolder := map[string]int{}
	for _, file := range in.outside {
		inFolder[filepath.Dir(file)]++
	}
	for _, file := range in.outside {
		switch dir := filepath.Dir(file); {
		case inFolder[dir] > spelledOut:
			v.to.notef(fromOutside+"%d files of %s", inFolder[dir], dir)
			inFolder[dir] = 0
		case inFolder[dir] > 0:
			v.to.notef(fromOutside+"%s", file)
		}
	}
}

// realPath is absolute, and follows links as far as they lead somewhere. It keeps "".
func realPath(path string) string {
	if path == "" {
		return ""
	}
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if followed, err := portable.RealPath(path); err == nil {
		return followed
	}
	return path
}

// inProject also counts the store of a DataLad or git-annex dataset that the project is part of.
func inProject(project, path string) bool {
	dataset, _, annexed := strings.Cut(path, filepath.FromSlash("/.git/annex/objects/"))
	return portable.Within(project, path) || (annexed && portable.Within(dataset, project))
}

func inHome(path string) bool {
	home, err := os.UserHomeDir()
	return err == nil && portable.Within(realPath(home), path)
}
