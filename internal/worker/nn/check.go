package nn

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// Locator turns a client's path into the real one, or refuses it as outside what
// the worker serves. The info is nil if nothing is there yet.
type Locator func(path string) (string, fs.FileInfo, error)

// Site is the worker that a job is checked for.
type Site struct {
	Locate Locator
	// Dir is where jobs run.
	Dir     string
	Install Installation
}

// checker makes a plan, and gathers all that is wrong with the job.
type checker struct {
	Site
	sleap.Faults
	spec room.JobSpec
	plan *Plan
	// taken has the videos that the worker found by itself.
	taken slp.Taken
	// jobLists came with the configs, from SLEAP's dialog.
	jobLists []sleap.JobList
}

func newChecker(site Site, spec room.JobSpec) *checker {
	c := &checker{Site: site, spec: spec, taken: slp.Taken{}, plan: &Plan{
		Program: site.Install.Program,
		Python:  site.Install.Python,
		Version: site.Install.Version,
		Train:   spec.Train,
		Track:   spec.Track,
		Relinks: map[string]map[string]string{},
		Local:   map[string]string{},
		Stamps:  map[string]string{},
	}}
	c.Check(spec)
	return c
}

func (c *checker) finish() (*Plan, error) {
	if c.Install.Problem != "" {
		c.Add("sleap-nn", room.CodeUnsupported, "", "%s", c.Install.Problem)
	}
	return c.plan, c.Err(c.spec.Kind)
}

func (c *checker) warnf(format string, args ...any) {
	c.plan.Warnings = append(c.plan.Warnings, fmt.Sprintf(format, args...))
}

// needPython records a fault if the worker has no Python to run rewrite.py with.
func (c *checker) needPython(field, purpose string) {
	if c.Install.Python == "" && c.Install.Problem == "" {
		c.Add(field, room.CodeUnsupported, "", "%s needs sleap-nn's Python; start the worker with --sleap-python PATH", purpose)
	}
}

// place locates a path that need not exist. It returns "" after a fault.
func (c *checker) place(field, path string) (string, fs.FileInfo) {
	if !c.Text(field, path, sleap.MaxPath) {
		return "", nil
	}
	if strings.Contains(path, "://") {
		c.Add(field, room.CodeNotAllowed, path, "%s is a URL; give a file on the worker", path)
		return "", nil
	}
	located, info, err := c.Locate(path)
	if err != nil {
		refusal := room.AsError(err)
		c.Add(field, refusal.Code, path, "%v", refusal)
		c.Hint(refusal.Hint)
		return "", nil
	}
	if info != nil && !info.IsDir() {
		located = c.underItsName(path, located)
	}
	// A link can lead to a name that the client could not have given.
	if !c.Text(field, located, sleap.MaxPath) {
		return "", nil
	}
	return located, info
}

// underItsName returns the located path with its last link not followed, as in a data store where clip.mp4
// leads to cache/3f9a1c. sleap-nn knows a file by its name and its neighbours.
func (c *checker) underItsName(path, located string) string {
	if dir, _, err := c.Locate(filepath.Dir(path)); err == nil {
		return filepath.Join(dir, filepath.Base(path))
	}
	if filepath.IsAbs(path) && filepath.Base(path) != filepath.Base(located) {
		return filepath.Clean(path)
	}
	return located
}

// existing locates a path that must exist. It returns "" after a fault.
func (c *checker) existing(field, path string) (string, fs.FileInfo) {
	if path == "" {
		c.Bad(field, "a path is needed")
		return "", nil
	}
	located, info := c.place(field, path)
	if located != "" && info == nil {
		c.Add(field, room.CodeNotFound, path, "%s does not exist on the worker", path)
		c.Hint("`sleap-rtc ls` shows the worker's files; a path that exists on your own machine is uploaded")
		return "", nil
	}
	return located, info
}

func (c *checker) file(field, path string) string {
	located, info := c.existing(field, path)
	if located != "" && !info.Mode().IsRegular() {
		c.Add(field, room.CodeBadRequest, path, "%s is not a file", path)
		return ""
	}
	return located
}

// input locates a file that the job reads only when it runs, and notes its stamp to warn of a change.
func (c *checker) input(field, path string) string {
	located := c.file(field, path)
	if located != "" {
		c.plan.Stamps[located] = stampOf(located)
	}
	return located
}

// folder locates a folder for results, which may still have to be made.
func (c *checker) folder(field, path string) string {
	located, _ := c.place(field, path)
	if located != "" {
		c.writable(field, located)
	}
	return located
}

// writable records a fault if results could not be saved in dir, which need not exist yet.
func (c *checker) writable(field, dir string) {
	info, err := os.Stat(dir)
	for err != nil && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		info, err = os.Stat(dir)
	}
	if err == nil && !info.IsDir() {
		c.Add(field, room.CodeExists, dir, "results go into %s, which is not a folder; move it away", dir)
	} else if !canWrite(dir) {
		c.Add(field, room.CodeNotAllowed, dir, "results go into %s, which the worker cannot write to", dir)
	}
}
