package files

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestADiskWithOneModeGivesNoTraits(t *testing.T) {
	for _, c := range []struct {
		name            string
		top, own, other fs.FileMode
		believed        bool
	}{
		{"exFAT on a Mac", 0o700, 0o700, 0o700, false},
		{"a share on Linux", 0o755, 0o755, 0o555, false},
		{"a home with a disk of its own", 0o700, 0o700, 0o644, true},
		{"one folder that was closed whole", 0o755, 0o700, 0o700, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			disk := t.TempDir()
			if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=1m"); err != nil {
				testenv.Missing(t, "needs to mount a tmpfs: %v", err)
			}
			t.Cleanup(func() { must(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
			write(t, filepath.Join(disk, "day", "v.mp4"), "video")
			write(t, filepath.Join(disk, "notes"), "text")
			for name, mode := range map[string]fs.FileMode{".": c.top, "day": c.own, "day/v.mp4": c.own, "notes": c.other} {
				must(t, os.Chmod(filepath.Join(disk, name), mode))
			}
			tree := openTree(t, disk)
			folder, err := tree.Describe(room.StatRequest{Path: "day", Details: true})
			must(t, err)
			listing, err := tree.ListAll("day")
			must(t, err)
			want := room.Traits{Executable: c.believed, Private: c.believed}
			if got := listing.Entries[0].Traits; got != want || folder.Private != c.believed {
				t.Errorf("the file has %+v and its folder %+v, want %+v", got, folder.Traits, want)
			}
		})
	}
}

func TestAShareWithManyFoldersIsSampledDownToAFile(t *testing.T) {
	top := t.TempDir()
	project := filepath.Join(top, "project")
	for i := range 2 * sampledFolders {
		must(t, os.MkdirAll(filepath.Join(top, "lab"+strconv.Itoa(i)), 0o700))
		camera := filepath.Join(project, "day"+strconv.Itoa(i), "camera")
		must(t, os.MkdirAll(camera, 0o700))
		must(t, os.WriteFile(filepath.Join(camera, "v.mp4"), nil, 0o700))
	}
	info, err := os.Stat(project)
	must(t, err)
	if !sampleAgrees(top, project, info) {
		t.Error("the folder is taken for a private one, though all of its share is rwx------")
	}
}
