package config

import (
	"bytes"
	"os"
	"path/filepath"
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
	return mount, edit(func(path, text string, mounts []Mount) ([]string, []Mount, error) {
		for _, m := range mounts {
			if m.Label == label || resolve(path, m.Path) == dir {
				return nil, nil, fault.New(fault.Failed, "%s already has the mount %s (%s)", path, m.Path, m.Label).
					Hint("choose another label, or see `sleap-rtc config remove-mount`")
			}
		}
		edits, err := withMount(text, mount)
		return edits, append(mounts, mount), err
	})
}

// withMount returns the ways to add a mount: as a table, or to an inline list.
func withMount(text string, mount Mount) ([]string, error) {
	fields, err := toml.Marshal(mount)
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(text) == "" {
		text = "format_version = 1"
	}
	edits := []string{strings.TrimRight(text, "\n") + "\n\n" + mountHeader + "\n" + string(fields)}
	for _, list := range inlineLists(text) {
		edited, err := list.with(text, mount)
		if err != nil {
			return nil, err
		}
		edits = append(edits, edited)
	}
	return edits, nil
}

// RemoveMount removes the mount with this label or folder.
func RemoveMount(which string) (removed Mount, err error) {
	abs, _ := filepath.Abs(ExpandHome(which))
	err = edit(func(path, text string, mounts []Mount) ([]string, []Mount, error) {
		i := slices.IndexFunc(mounts, func(m Mount) bool { return m.Label == which || resolve(path, m.Path) == abs })
		if i < 0 {
			return nil, nil, fault.New(fault.Failed, "%s has no mount %q", path, which).Hint("`sleap-rtc config show` lists them")
		}
		removed = mounts[i]
		edits := []string{withoutTable(text, i)}
		for _, list := range inlineLists(text) {
			edits = append(edits, list.without(text, i))
		}
		return edits, slices.Delete(mounts, i, i+1), nil
	})
	return removed, err
}

func withoutTable(text string, index int) string {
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

// edit saves the first of change's texts that has the mounts that change wants.
func edit(change func(path, text string, mounts []Mount) (edits []string, want []Mount, err error)) error {
	path := Path()
	text, doc, err := read(path)
	if err != nil {
		return err
	}
	edits, want, err := change(path, text, doc.Worker.IO.Mounts)
	if err != nil {
		return err
	}
	good := slices.IndexFunc(edits, func(edited string) bool {
		after, err := parse(path, edited)
		return err == nil && slices.Equal(after.Worker.IO.Mounts, want)
	})
	if good < 0 {
		return fault.New(fault.Failed, "%s has its mounts in a form that cannot be edited, so it was left as it is", path).
			Hint("make the change in an editor")
	}
	mode := os.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode().Perm()
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return textfile.WriteAtomic(path, []byte(edits[good]), mode)
}
