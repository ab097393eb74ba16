package drive

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Expected has the places where a drive belongs. While it is not mounted there, the folder below must not be used.
type Expected struct {
	// listed are mounted at each boot. The others, in likely, count only while their folder is empty.
	listed, likely []string
}

// Expect returns the drives that are above, at or in the real folders dirs. It knows
// them from the text of /etc/fstab, from the [Expected.Likely] of before, and from the present mounts.
func Expect(dirs []string, fstab string, before []string) *Expected {
	e := &Expected{}
	mounts := readMounts()
	concerns := func(point string) bool {
		related := func(dir string) bool { return inside(point, dir) || inside(dir, point) }
		return len(mounts) > 0 && filepath.IsAbs(point) && point != "/" && slices.ContainsFunc(dirs, related)
	}
	for line := range strings.Lines(fstab) {
		fields := append(strings.Fields(line), "", "", "", "")
		point := filepath.Clean(unescape.Replace(fields[1]))
		switch {
		case strings.HasPrefix(fields[0], "#") || !concerns(point):
		case slices.Contains(strings.Split(fields[3], ","), "noauto"):
			e.likely = append(e.likely, point)
		default:
			e.listed = append(e.listed, point)
		}
	}
	for point := range mounts {
		if concerns(point) {
			e.likely = append(e.likely, point)
		}
	}
	for _, point := range before {
		if _, mounted := mounts[point]; concerns(point) && !mounted && isBare(point) {
			e.likely = append(e.likely, point)
		}
	}
	slices.Sort(e.likely)
	e.likely = slices.Compact(e.likely)
	return e
}

// Likely returns what the next [Expect] should be told.
func (e *Expected) Likely() []string { return e.likely }

// Check fails if a real path is on a drive that is not mounted. A nil e expects none.
func (e *Expected) Check(path string) error {
	if e == nil {
		return nil
	}
	for _, point := range e.listed {
		if inside(point, path) && !isMounted(point) {
			return errNotMounted(point).WithHint("have it mounted; if there is no such drive any more, " +
				"take it out of /etc/fstab and restart the worker")
		}
	}
	for _, point := range e.likely {
		if inside(point, path) && !isMounted(point) && isBare(point) {
			return errNotMounted(point).WithHint("have it mounted; to use the empty folder below it instead, make any file there")
		}
	}
	return nil
}

func errNotMounted(point string) *room.Error {
	return room.Errorf(room.CodeFailed, "the drive at %s is not mounted", point)
}

func inside(dir, path string) bool {
	rest, ok := strings.CutPrefix(path, strings.TrimSuffix(dir, "/"))
	return ok && (rest == "" || rest[0] == '/')
}

// isMounted believes the recent table only if that says yes.
func isMounted(point string) bool {
	return slices.Contains(MountedIn(filepath.Dir(point)), filepath.Base(point)) || MountPoint(point) == point
}

// isBare reports whether a path is an empty folder.
func isBare(path string) bool {
	bare, _ := Glance(func() (bool, error) {
		dir, err := os.Open(path + "/.") // The dot keeps anything but a folder from being opened.
		if err != nil {
			return false, nil
		}
		defer func() { _ = dir.Close() }()
		_, err = dir.Readdirnames(1)
		return errors.Is(err, io.EOF), nil
	}, path)
	return bare
}
