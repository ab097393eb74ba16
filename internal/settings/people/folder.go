package people

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

const (
	recordVersion = 1

	invitedPrefix = "invited-"
	revokedPrefix = "revoked-"
	recordSuffix  = ".json"
)

// record is one file of a list. It has either an invitation or a revocation.
type record struct {
	Version int         `json:"version"`
	Invited *Grant      `json:"invited,omitempty"`
	Revoked *Revocation `json:"revoked,omitempty"`
}

func (r record) check() error {
	switch {
	case r.Version != recordVersion:
		return fmt.Errorf("it has format version %d, and this sleap-rtc reads version %d", r.Version, recordVersion)
	case (r.Invited == nil) == (r.Revoked == nil):
		return errors.New("it is no entry of the list")
	case r.Invited != nil:
		return r.Invited.check()
	}
	return checkNameAndTime(r.Revoked.Name, r.Revoked.At)
}

// name follows from the content. So writers need no lock, which a share may refuse, and a change shows.
func (r record) name() string {
	prefix, content := invitedPrefix, ""
	if r.Invited != nil {
		content = r.Invited.Encode()
	} else {
		prefix, content = revokedPrefix, fmt.Sprintf("%d %s", r.Revoked.At, r.Revoked.Name)
	}
	sum := sha256.Sum256([]byte(content))
	return fmt.Sprintf("%s%x%s", prefix, sum[:12], recordSuffix)
}

// folder holds a list, with a file for each entry. It need not exist.
type folder struct {
	path string
	// beside, if set, is the secrets folder. It must exist, and lends its permissions.
	beside string
}

func (f folder) names() (map[string]bool, error) {
	entries, err := os.ReadDir(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
		if f.beside != "" {
			_, err = os.Stat(f.beside) // A share that is not mounted must not look like an empty list.
		}
	}
	names := map[string]bool{}
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), recordSuffix) {
			names[entry.Name()] = true
		}
	}
	return names, err
}

// read returns the records that are not known yet. It adds to damaged the paths of those that
// cannot be read, which is a failure only for a revocation.
func (f folder) read(known map[string]record, damaged map[string]bool) (map[string]record, error) {
	names, failure := f.names()
	found := map[string]record{}
	for name := range names {
		revokes := strings.HasPrefix(name, revokedPrefix)
		if _, ok := known[name]; ok || (!revokes && !strings.HasPrefix(name, invitedPrefix)) {
			continue
		}
		path := filepath.Join(f.path, name)
		r, err := readRecord(path)
		damaged[path] = err != nil
		if err == nil {
			found[name] = r
		} else if revokes {
			failure = fmt.Errorf("%s: %w", path, err)
		}
	}
	return found, failure
}

func readRecord(path string) (r record, err error) {
	text, err := textfile.Read(path, maxRecord)
	if err != nil {
		return r, err
	}
	if json.Unmarshal([]byte(text), &r) != nil {
		return r, errors.New("it is damaged")
	}
	if err := r.check(); err != nil {
		return r, err
	}
	if r.name() != filepath.Base(path) {
		return r, errors.New("it has been changed")
	}
	return r, nil
}

// write adds the records that the folder lacks, and mends those that are damaged.
func (f folder) write(records map[string]record, damaged map[string]bool) error {
	present, err := f.names()
	if err != nil {
		return err
	}
	for name, r := range records {
		path := filepath.Join(f.path, name)
		if present[name] && !damaged[path] {
			continue
		}
		if err := f.writeJSON(name, r); err != nil {
			return err
		}
		delete(damaged, path)
	}
	return nil
}

func (f folder) writeJSON(name string, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	mode, err := f.make()
	if err != nil {
		return err
	}
	return textfile.WriteAtomic(filepath.Join(f.path, name), append(data, '\n'), mode&0o640)
}

// make returns the folder's mode. The group has the same access to a shared list as to the secrets folder.
func (f folder) make() (fs.FileMode, error) {
	if f.beside == "" {
		return 0o700, os.MkdirAll(f.path, 0o700)
	}
	info, err := os.Stat(f.beside)
	if err != nil {
		return 0, err
	}
	// Whoever of the lab comes first makes the folders, and their own group must not lock the workers out.
	mode := info.Mode()&0o770 | fs.ModeSetgid
	for _, dir := range []string{filepath.Dir(f.path), f.path} {
		err := os.Mkdir(dir, 0o700)
		if err == nil {
			copyGroup(dir, info)
			_ = os.Chmod(dir, mode) // Some shares have no modes.
		} else if !errors.Is(err, fs.ErrExist) {
			return 0, err
		}
	}
	return mode, nil
}
