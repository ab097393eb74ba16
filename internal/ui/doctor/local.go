package doctor

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func (e *examination) config() {
	if warning := config.PassedOver(); warning != "" {
		e.warn("config", warning, "remove that file, or work in another folder")
	}
	cfg, err := config.Load()
	if err != nil {
		e.fail("config", err, "mend "+config.Path())
		return
	}
	for _, ignored := range cfg.Ignored {
		e.warn("config", ignored, "mend or remove that key")
	}
	if _, err := os.Stat(cfg.Path); err != nil {
		e.note(OK, "config", "none, so the defaults hold")
	} else if len(cfg.Ignored) == 0 {
		e.note(OK, "config", "%s", cfg.Path)
	}
	for _, m := range cfg.Mounts {
		e.folder("mount", m.Path, "mount the share, or run `sleap-rtc config remove-mount "+client.Quote(m.Path)+"`")
	}
	if cfg.WorkingDir != "" {
		e.folder("working dir", cfg.WorkingDir, "make the folder, or change working_dir in "+cfg.Path)
	}
}

func (e *examination) folder(name, path, fix string) {
	root, err := os.OpenRoot(path)
	if err != nil {
		e.fail(name, err, fix)
		return
	}
	_ = root.Close()
	e.note(OK, name, "%s", path)
}

func (e *examination) secrets() {
	entries, err := keyring.List(e.Room)
	if err != nil {
		e.fail("secret", err, "mend or move that file")
	}
	for _, entry := range entries {
		switch {
		case entry.Err != nil:
			e.fail("secret", fmt.Errorf("%s: %w", entry.Source, entry.Err),
				"save it again with `sleap-rtc room import-secret --force`, or remove that source")
		case entry.Hidden:
			e.note(OK, "secret", "room %s: %s in %s, hidden by a higher source", entry.Room, entry.Fingerprint(), entry.Source)
		case !entry.Personal.IsZero():
			e.personalKey(entry)
		default:
			e.note(OK, "secret", "room %s: %s from %s", entry.Room, entry.Secret.Fingerprint(), entry.Source)
		}
	}
	found, _ := keyring.Find(cmp.Or(e.Room, "any"), nil) // The loop above has reported its error.
	if _, key, _ := keyring.FindKey(cmp.Or(e.Room, "any"), nil); !key.IsZero() {
		return
	}
	for _, skipped := range found.Skipped {
		e.warn("secret", skipped, "provide it or unset the variable: a worker with no other secret refuses to start")
	}
	if len(entries) == 0 && err == nil {
		e.warn("secret", "none is saved",
			"run `sleap-rtc room accept` with an invitation, or `sleap-rtc room create-secret --room ROOM` for a new room")
	}
}

// personalKey only warns, since the worker's clock decides.
func (e *examination) personalKey(entry keyring.Entry) {
	grant, _ := people.DecodeGrant(entry.Personal.Grant()) // The invitation has been checked.
	detail := fmt.Sprintf("room %s: that of %s from %s; expiry: %s", entry.Room, grant.Name, entry.Source, grant.Until())
	if now := time.Now(); grant.Expired(now) || grant.ExpiresSoon(now) {
		e.warn("personal key", detail, "ask for a new invitation")
	} else {
		e.note(OK, "personal key", "%s", detail)
	}
}

func (e *examination) modes() {
	store, err := secrets.DefaultStore()
	if err != nil || runtime.GOOS == "windows" {
		return
	}
	forbidden := map[string]fs.FileMode{store.Path: 0o077, filepath.Dir(store.Path): 0o077}
	entries, _ := keyring.List(e.Room)
	for _, entry := range entries {
		if entry.Room != keyring.AnyRoom && entry.Source != store.Path {
			forbidden[entry.Source] = 0o007 // A lab's group may read a shared one.
		}
	}
	private := true
	for path, bits := range forbidden {
		if info, err := os.Stat(path); err == nil && info.Mode()&bits != 0 {
			private = false
			e.warn("file modes", fmt.Sprintf("other users have access to %s (%04o)", path, info.Mode().Perm()),
				fmt.Sprintf("chmod %o %s", info.Mode().Perm()&^bits, client.Quote(path)))
		}
	}
	if private {
		e.note(OK, "file modes", "no other user can read your secrets")
	}
}
