package secrets

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	secretsKey   = "room_secrets"
	versionKey   = "format_version"
	storeVersion = 1
)

// Store is a credentials.json: one JSON object, shared with the Python
// sleap-rtc. Writes are atomic, take turns across processes, keep the keys that
// they do not touch, and never replace a file that cannot be read.
type Store struct {
	Path string
}

// DefaultStore returns ~/.sleap-rtc/credentials.json, which need not exist.
func DefaultStore() (Store, error) {
	path, err := inHome(".sleap-rtc", "credentials.json")
	return Store{path}, err
}

func (s Store) damaged(format string, args ...any) error {
	err := fmt.Errorf("%s "+format, append([]any{s.Path}, args...)...)
	return withHint(err, "it was left as it is; mend it in an editor, or move it away")
}

func (s Store) load() (map[string]json.RawMessage, error) {
	keys := map[string]json.RawMessage{}
	if !present(s.Path) {
		return keys, nil
	}
	text, err := readText(s.Path, maxCredentialsFile)
	if err != nil {
		return nil, s.damaged("cannot be read: %w", err)
	}
	// The parser's own words could quote a secret.
	var syntax *json.SyntaxError
	if err := json.Unmarshal([]byte(text), &keys); errors.As(err, &syntax) {
		return nil, s.damaged("is not valid JSON at line %d", 1+strings.Count(text[:min(int(syntax.Offset), len(text))], "\n"))
	} else if err != nil || keys == nil {
		return nil, s.damaged("is not a JSON object")
	}
	var version int
	if json.Unmarshal(keys[versionKey], &version) == nil && version > storeVersion {
		return nil, withHint(fmt.Errorf("%s has format version %d, from a later sleap-rtc", s.Path, version), "update sleap-rtc")
	}
	return keys, nil
}

func (s Store) decode(keys map[string]json.RawMessage, key string, value any) error {
	if raw, ok := keys[key]; ok && string(raw) != "null" && json.Unmarshal(raw, value) != nil {
		return s.damaged("has the wrong kind of value under %q", key)
	}
	return nil
}

// Get decodes one top-level key into value, which it leaves alone if there is none.
func (s Store) Get(key string, value any) error {
	keys, err := s.load()
	if err != nil {
		return err
	}
	return s.decode(keys, key, value)
}

// Update does as Get, calls change, and writes value back, with no other writer
// in between. If change fails nothing is written.
func (s Store) Update(key string, value any, change func() error) error {
	if err := os.MkdirAll(filepath.Dir(s.Path), 0o700); err != nil {
		return err
	}
	unlock, err := lock(s.Path)
	if err != nil {
		return err
	}
	defer unlock()
	keys, err := s.load()
	if err != nil {
		return err
	}
	if err := s.decode(keys, key, value); err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	keys[key], err = json.Marshal(value)
	if err != nil {
		return err
	}
	keys[versionKey] = fmt.Append(nil, storeVersion)
	data, err := json.MarshalIndent(keys, "", "  ")
	if err != nil {
		return err
	}
	if len(data) >= maxCredentialsFile {
		return withHint(fmt.Errorf("%s would grow past %d bytes", s.Path, maxCredentialsFile), "remove secrets that you no longer use")
	}
	if filepath.Base(filepath.Dir(s.Path)) == ".sleap-rtc" {
		_ = os.Chmod(filepath.Dir(s.Path), 0o700) // Another tool may have made it.
	}
	return writeAtomic(s.Path, append(data, '\n'), 0o600, rename)
}

// texts gives an entry that is not a string as "", which fails only its own room.
func (s Store) texts() (map[string]string, error) {
	var saved map[string]any
	err := s.Get(secretsKey, &saved)
	texts := map[string]string{}
	for room, value := range saved {
		texts[room], _ = value.(string)
	}
	return texts, err
}

// Rooms returns the rooms that have an entry, in no order.
func (s Store) Rooms() (rooms []string, err error) {
	texts, err := s.texts()
	for room := range texts {
		rooms = append(rooms, room)
	}
	return rooms, err
}

// Secret returns the room's entry, or zero if it has none.
func (s Store) Secret(room string) (Secret, error) {
	texts, err := s.texts()
	text, ok := texts[room]
	if !ok {
		return Secret{}, err
	}
	found, err := Found{}.parseFrom(s.Path, text)
	return found.Secret, err
}

// Save stores the room's secret. Without replace, a different one that is
// already there is an error that matches [fs.ErrExist].
func (s Store) Save(room string, secret Secret, replace bool) error {
	if err := checkSave(room, secret); err != nil {
		return err
	}
	saved := map[string]any{}
	return s.Update(secretsKey, &saved, func() error {
		if old, ok := saved[room]; ok && !replace {
			if same, _ := Parse(fmt.Sprint(old)); !same.Equal(secret) {
				return existsError{room, s.Path}
			}
		}
		saved[room] = secret.Reveal()
		return nil
	})
}

// Remove deletes the room's entry. With none, the error matches [fs.ErrNotExist].
func (s Store) Remove(room string) error {
	saved := map[string]json.RawMessage{}
	return s.Update(secretsKey, &saved, func() error {
		if _, ok := saved[room]; !ok {
			return fs.ErrNotExist
		}
		delete(saved, room)
		return nil
	})
}

// SaveFile writes the room's file in [Dir], as [Store.Save] does its entry. The
// file's group may read it if SLEAP_SECRET_PATH names the folder, since a lab shares that.
func SaveFile(room string, secret Secret, replace bool) (path string, err error) {
	if err := checkSave(room, secret); err != nil {
		return "", err
	}
	dir, err := Dir()
	if err != nil {
		return "", err
	}
	dirMode := fs.FileMode(0o700)
	if os.Getenv(secretDirEnv) != "" {
		dirMode = 0o750
	}
	if err := os.MkdirAll(dir, dirMode); err != nil {
		return "", err
	}
	path = filepath.Join(dir, room)
	return path, writeAtomic(path, []byte(secret.Reveal()+"\n"), dirMode&^0o111, func(temp, path string) error {
		// A link cannot replace, so of two admins at once only one wins.
		if !replace && os.Link(temp, path) == nil {
			return nil
		}
		if !replace && present(path) {
			text, _ := readText(path, maxSecretFile)
			if same, _ := Parse(text); !same.Equal(secret) {
				return existsError{room, path}
			}
		}
		return rename(temp, path)
	})
}

func checkSave(room string, secret Secret) error {
	if secret.IsZero() {
		return errors.New("there is no secret to save")
	}
	return CheckRoom(room)
}

type existsError struct{ room, path string }

func (t existsError) Error() string { return "room " + t.room + " already has a secret in " + t.path }
func (existsError) Unwrap() error   { return fs.ErrExist }
