package worker

import (
	"cmp"
	"os"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
)

// Complete adds the config's mounts and working directory. With no mount the worker
// serves its working directory, and with neither a folder of its own, which is made here.
func (f FilesConfig) Complete(cfg *config.Config) (FilesConfig, error) {
	for _, mount := range cfg.Mounts {
		f.Mounts = append(f.Mounts, room.Mount{Label: mount.Label, Path: mount.Path})
	}
	f.WorkingDir = cmp.Or(f.WorkingDir, cfg.WorkingDir)
	if len(f.Mounts) > 0 {
		return f, nil
	}
	if f.WorkingDir == "" {
		f.WorkingDir = config.FilesDir()
		if err := os.MkdirAll(f.WorkingDir, 0o700); err != nil {
			return f, fault.New(fault.Failed, "cannot make the worker's own folder: %w", err).
				Hint("name a folder to serve with --mount DIR")
		}
	}
	f.Mounts = []room.Mount{{Path: f.WorkingDir}}
	return f, nil
}
