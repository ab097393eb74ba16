package drive

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"
)

// mount is one drive at one place. A drive that is mounted there anew has another id.
type mount struct{ id, point string }

// mountTable is by mount point. Only Linux has one.
type mountTable map[string]mount

// readMounts touches no drive.
func readMounts() mountTable {
	if runtime.GOOS != "linux" {
		return nil
	}
	text, _ := os.ReadFile("/proc/self/mountinfo") // Without it, each folder counts as a drive.
	return parseMounts(string(text))
}

var unescape = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

func parseMounts(text string) mountTable {
	table := mountTable{}
	for line := range strings.Lines(text) {
		// A later mount covers an earlier one at the same place.
		if fields := strings.Split(line, " "); len(fields) > 4 {
			point := unescape.Replace(fields[4])
			table[point] = mount{id: fields[0], point: point}
		}
	}
	return table
}

func (t mountTable) find(path string) (mount, bool) {
	for {
		m, ok := t[path]
		if ok || path == filepath.Dir(path) {
			return m, ok
		}
		path = filepath.Dir(path)
	}
}

// of returns the mount of a real path. Where that is not known, the path stands for it.
func (t mountTable) of(path string) mount {
	if m, ok := t.find(path); ok {
		return m
	}
	return mount{point: path}
}

// MountPoint returns where the drive of a real path is mounted, or "" if the system does not tell.
func MountPoint(path string) string {
	m, _ := readMounts().find(path)
	return m.point
}

// MountedIn returns the names in a real folder at which drives are mounted.
// A walk asks this of every folder, so the answer may be a moment old.
func MountedIn(dir string) []string {
	recent.Lock()
	defer recent.Unlock()
	if time.Since(recent.read).Abs() > mountsLife {
		recent.read = time.Now()
		recent.names = map[string][]string{}
		for point := range readMounts() {
			parent := filepath.Dir(point)
			recent.names[parent] = append(recent.names[parent], filepath.Base(point))
		}
	}
	return recent.names[dir]
}

var recent struct {
	sync.Mutex
	read  time.Time
	names map[string][]string
}
