package worker

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

// seenDrives is where the last worker with the same host and mounts found drives.
type seenDrives struct {
	Version int      `json:"version"`
	Points  []string `json:"points"`
}

// expectDrives keeps a worker that has started before one of its drives from using the folder below that.
func expectDrives(cfg Config, tree *files.Tree) {
	var dirs []string
	for _, mount := range tree.Mounts() {
		dirs = append(dirs, mount.Path)
	}
	host, _ := os.Hostname() // Without one, hosts share the file.
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", host, dirs))
	path := filepath.Join(cfg.StateDir, "drives", fmt.Sprintf("%x.json", sum[:8]))
	var seen seenDrives
	if cfg.StateDir != "" {
		_ = store.Read(path, &seen) // The first worker finds none.
	}
	fstab, _ := os.ReadFile("/etc/fstab") // Not every system has one.
	expected := drive.Expect(dirs, string(fstab), seen.Points)
	tree.Expect(expected)
	for _, dir := range dirs {
		if err := expected.Check(dir); err != nil {
			cfg.Logger.Warn("a mount is refused until its drive is there", "mount", dir, "err", err)
		}
	}
	if cfg.StateDir == "" || slices.Equal(seen.Points, expected.Likely()) {
		return
	}
	seen = seenDrives{Version: store.Version, Points: expected.Likely()}
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), store.Write(path, seen)); err != nil {
		cfg.Logger.Warn("cannot note which drives are mounted", "err", err)
	}
}
