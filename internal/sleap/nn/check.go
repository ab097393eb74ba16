package nn

import (
	"cmp"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// Locator turns a client's path into the real one, or refuses it as outside what
// the worker serves. The info is nil if nothing is there yet.
type Locator func(path string) (string, fs.FileInfo, error)

// checker gathers all that is wrong with a job, so that one round trip shows it.
type checker struct {
	locate Locator
	faults []room.Fault
	hint   string
}

func (c *checker) fault(field, code, path, format string, args ...any) {
	const longest = 300
	c.faults = append(c.faults, room.Fault{
		Field: field, Code: code, Path: safetext.Clip(path, longest), Message: safetext.Clip(fmt.Sprintf(format, args...), 2*longest),
	})
}

func (c *checker) badf(field, format string, args ...any) {
	c.fault(field, room.CodeBadRequest, "", format, args...)
}

func (c *checker) err() error {
	if len(c.faults) == 0 {
		return nil
	}
	e := room.Errorf(room.CodeBadRequest, "the job was not started: it has %d faults", len(c.faults))
	if len(c.faults) == 1 {
		e = room.Errorf(c.faults[0].Code, "the job was not started: it has a fault")
	}
	e.Faults, e.Hint = c.faults[:min(len(c.faults), maxFaults)], c.hint
	return e
}

func (c *checker) program(name string) string {
	path, err := exec.LookPath(cmp.Or(name, "sleap-nn"))
	if err == nil {
		path, err = filepath.Abs(path)
	}
	if err != nil {
		c.fault("sleap-nn", room.CodeUnsupported, "", "the worker cannot run sleap-nn (%v); install it there, or start the worker with --sleap-nn PATH", err)
	}
	return path
}

// text reports whether a value can reach the trainer unchanged.
func (c *checker) text(field, value string, longest int) bool {
	switch {
	case len(value) > longest:
		c.fault(field, room.CodeTooLarge, "", "it is longer than %d bytes", longest)
	case !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl):
		c.badf(field, "%q holds a control character; rename it", value)
	case strings.Contains(value, "${"):
		c.badf(field, "%q holds ${, which sleap-nn would expand; rename it", value)
	default:
		return true
	}
	return false
}

// place locates a path that need not exist. It returns "" after a fault.
func (c *checker) place(field, path string) (string, fs.FileInfo) {
	if !c.text(field, path, maxPath) {
		return "", nil
	}
	if strings.Contains(path, "://") {
		c.fault(field, room.CodeNotAllowed, path, "%s is a URL; give a file on the worker", path)
		return "", nil
	}
	located, info, err := c.locate(path)
	if err != nil {
		refusal := room.AsError(err)
		c.fault(field, refusal.Code, path, "%v", refusal)
		c.hint = cmp.Or(c.hint, refusal.Hint)
		return "", nil
	}
	// A link can lead to a name that the client could not have given.
	if !c.text(field, located, maxPath) {
		return "", nil
	}
	return located, info
}

// existing is place for a path that must exist.
func (c *checker) existing(field, path string) (string, fs.FileInfo) {
	if path == "" {
		c.badf(field, "a path is needed")
		return "", nil
	}
	located, info := c.place(field, path)
	if located != "" && info == nil {
		c.fault(field, room.CodeNotFound, path, "%s does not exist on the worker", path)
		c.hint = cmp.Or(c.hint, "`sleap-rtc client ls` shows the worker's files; a path that exists on your own machine is uploaded")
		return "", nil
	}
	return located, info
}

func (c *checker) file(field, path string) string {
	located, info := c.existing(field, path)
	if located != "" && !info.Mode().IsRegular() {
		c.fault(field, room.CodeBadRequest, path, "%s is not a file", path)
		return ""
	}
	return located
}

func (c *checker) optionalFile(field, path string) string {
	if path == "" {
		return ""
	}
	return c.file(field, path)
}

// results locates a folder of the working directory that may still have to be made.
func (c *checker) results(name string) string {
	located, info := c.place("workingDir", name)
	if info != nil && !info.IsDir() {
		c.fault("workingDir", room.CodeExists, name, "results go into %s, which is not a folder; move it away", located)
	}
	return located
}

func within[T int | float64](c *checker, field string, value *T, low, high T) {
	if value == nil || (*value >= low && *value <= high) {
		return
	}
	c.badf(field, "it must be from %v to %v, not %v", low, high, *value)
}
