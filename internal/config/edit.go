package config

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

const mountHeader = "[[worker.io.mounts]]"

// The edits work on the text, since decoding and encoding would lose the user's
// comments. Each is checked by reading it back before it is saved.

// AddMount adds a folder to the config. The label defaults to the folder's name.
func AddMount(dir, label string) (Mount, error) {
	dir, err := filepath.Abs(ExpandHome(dir))
	if err != nil {
		return Mount{}, err
	}
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return Mount{}, fault.New(fault.Failed, "%s is not a folder", dir).Hint("make it, or mount the share, and try again")
	}
	if label == "" {
		label = filepath.Base(dir)
	}
	mount := Mount{dir, label}
	return mount, edit(func(path, text string, mounts []Mount) (string, []Mount, error) {
		for _, m := range mounts {
			if m.Label == label || resolve(path, m.Path) == dir {
				return "", nil, fault.New(fault.Failed, "%s already has the mount %s (%s)", path, m.Path, m.Label).
					Hint("choose another label, or see `sleap-rtc config remove-mount`")
			}
		}
		fields, err := toml.Marshal(mount)
		if strings.TrimSpace(text) == "" {
			text = "format_version = 1"
		}
		return strings.TrimRight(text, "\n") + "\n\n" + mountHeader + "\n" + string(fields), append(mounts, mount), err
	})
}

// RemoveMount removes the mount with this label or folder.
func RemoveMount(which string) (removed Mount, err error) {
	abs, _ := filepath.Abs(ExpandHome(which))
	err = edit(func(path, text string, mounts []Mount) (string, []Mount, error) {
		i := slices.IndexFunc(mounts, func(m Mount) bool { return m.Label == which || resolve(path, m.Path) == abs })
		if i < 0 {
			return "", nil, fault.New(fault.Failed, "%s has no mount %q", path, which).Hint("`sleap-rtc config show` lists them")
		}
		removed = mounts[i]
		return withoutMount(text, i), slices.Delete(mounts, i, i+1), nil
	})
	return removed, err
}

func withoutMount(text string, index int) string {
	var kept bytes.Buffer
	seen, inside := -1, false
	for line := range strings.Lines(text) {
		bare := strings.Join(strings.Fields(line), "")
		if strings.HasPrefix(bare, mountHeader) {
			seen++
			inside = seen == index
		} else if strings.HasPrefix(bare, "[") {
			inside = false
		}
		if !inside || strings.HasPrefix(bare, "#") {
			kept.WriteString(line)
		}
	}
	return kept.String()
}

func edit(change func(path, text string, mounts []Mount) (string, []Mount, error)) error {
	path := Path()
	text, doc, err := read(path)
	if err != nil {
		return err
	}
	text, want, err := change(path, text, doc.Worker.IO.Mounts)
	if err != nil {
		return err
	}
	after, err := parse(path, text)
	if got := after.Worker.IO.Mounts; err != nil || (len(got)+len(want) > 0 && !reflect.DeepEqual(got, want)) {
		return fault.New(fault.Failed, "the mounts in %s are not written as %s tables, so the file was left as it is", path, mountHeader).
			Hint("make the change in an editor")
	}
	mode := os.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode().Perm()
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return textfile.WriteAtomic(path, []byte(text), mode)
}
