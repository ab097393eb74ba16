package files

import (
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// A disk that keeps no modes shows the same one for all its files and folders: rwx------ for exFAT and
// shares on a Mac, rwxr-xr-x on Linux. Nobody chose that mode, so it must not become a trait of a copy.

const (
	// sampledFolders are looked at in one sample, and sampledEntries of each.
	sampledFolders, sampledEntries = 16, 32
	// modelessLife is how long a disk is remembered to have no modes.
	modelessLife = time.Minute
)

// modeless has, by the top of such a disk, when it was found to be one.
var modeless sync.Map

// DescribeAt is [EntryOf] for what lies at a path, less the traits that only its disk gives it.
func DescribeAt(name, path string, info fs.FileInfo) room.Entry {
	e := EntryOf(name, info)
	if e.Traits != (room.Traits{}) && showsOneMode(path, info) {
		e.Traits = room.Traits{}
	}
	return e
}

// sameMode ignores the right to write, which FAT does keep for each file.
func sameMode(a, b fs.FileInfo) bool { return a.Mode().Perm()|0o222 == b.Mode().Perm()|0o222 }

// showsOneMode reports whether the folders above a path, up to the top of its disk, and a sample of that disk have its mode.
func showsOneMode(path string, info fs.FileInfo) bool {
	top := path
	for top != filepath.Dir(top) {
		above, err := os.Stat(filepath.Dir(top))
		if err != nil || deviceOf(above) != deviceOf(info) {
			break
		}
		if !sameMode(above, info) {
			return false
		}
		top = filepath.Dir(top)
	}
	if found, ok := modeless.Load(top); ok && time.Since(found.(time.Time)) < modelessLife {
		return true
	}
	if !sampleAgrees(top, path, info) {
		return false
	}
	modeless.Store(top, time.Now())
	return true
}

// sampleAgrees needs a file among what it sees: folders alone often have one mode.
func sampleAgrees(top, path string, info fs.FileInfo) bool {
	hasFile := info.Mode().IsRegular() && path != top
	// The top of a share may have nothing but other people's folders, so the path gets a sample of its own.
	for _, start := range []string{top, path} {
		agrees, sawFile := sample(start, info)
		if !agrees {
			return false
		}
		hasFile = hasFile || sawFile
	}
	return hasFile
}

// sample goes down before it goes across, as files often lie only at the bottom.
func sample(start string, info fs.FileInfo) (agrees, sawFile bool) {
	folders := []string{start}
	for n := 0; n < sampledFolders && len(folders) > 0; n++ {
		dir := folders[len(folders)-1]
		folders = folders[:len(folders)-1]
		for _, entry := range someEntries(dir) {
			other, err := entry.Info()
			switch {
			case err != nil, !other.IsDir() && !other.Mode().IsRegular():
			case !sameMode(other, info):
				return false, sawFile
			case other.IsDir():
				folders = append(folders, filepath.Join(dir, entry.Name()))
			default:
				sawFile = true
			}
		}
	}
	return true, sawFile
}

func someEntries(dir string) []fs.DirEntry {
	// The dot keeps anything but a folder from being opened.
	f, err := os.Open(dir + string(filepath.Separator) + ".")
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }()
	entries, _ := f.ReadDir(sampledEntries) // What cannot be read is no evidence.
	return entries
}
