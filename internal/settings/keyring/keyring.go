// Package keyring looks at a user's room secrets and personal keys across all of their sources,
// for the commands that list, save and remove them. It also keeps the default
// room, and each room's relay.
package keyring

import (
	"encoding/base64"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

const (
	secretVariable = "SLEAP_ROOM_SECRET"
	// AnyRoom is the room of the variable's entry.
	AnyRoom = "*"
	// MaxText is the size of the largest text that may hold a secret.
	MaxText = 4 << 10
)

// Entry is one source's secret or personal key for one room.
type Entry struct {
	Room, Source string
	// One of Secret and Personal is set, unless Err says why the entry is unusable.
	Secret   secrets.Secret
	Personal secrets.Token
	Err      error
	// Hidden says that a higher source decides for this room.
	Hidden bool
}

// List returns the entries of one room, or with "" of all, in the order of their rank.
func List(room string) ([]Entry, error) {
	var entries []Entry
	add := func(e Entry) {
		if room == "" || e.Room == room || e.Room == AnyRoom {
			e.Hidden = slices.ContainsFunc(entries, func(o Entry) bool { return o.Room == e.Room || o.Room == AnyRoom })
			entries = append(entries, e)
		}
	}
	if text := os.Getenv(secretVariable); strings.TrimSpace(text) != "" {
		secret, err := secrets.Parse(text)
		add(Entry{Room: AnyRoom, Source: secretVariable, Secret: secret, Err: err})
	}
	if invitation, err := variableInvitation(); err != nil {
		add(Entry{Room: room, Source: InvitationVariable, Err: err})
	} else if invitation.Room != "" {
		add(Entry{Room: invitation.Room, Source: InvitationVariable, Secret: invitation.Secret, Personal: invitation.Personal})
	}
	for _, e := range personalEntries() {
		add(e)
	}
	dir, err := secrets.Dir()
	if err != nil {
		return nil, err
	}
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		add(Entry{Room: room, Source: dir, Err: err})
	}
	for _, file := range files {
		if !strings.HasPrefix(file.Name(), ".") || file.Name() == room {
			add(fileEntry(file.Name(), filepath.Join(dir, file.Name())))
		}
	}
	store, err := secrets.DefaultStore()
	if err != nil {
		return nil, err
	}
	rooms, err := store.Rooms()
	slices.Sort(rooms)
	for _, name := range rooms {
		secret, err := store.Secret(name)
		add(Entry{Room: name, Source: store.Path, Secret: secret, Err: err})
	}
	return entries, err
}

func fileEntry(room, path string) Entry {
	text, err := textfile.Read(path, MaxText)
	if err != nil {
		return Entry{Room: room, Source: path, Err: err}
	}
	secret, err := secrets.Parse(text)
	return Entry{Room: room, Source: path, Secret: secret, Err: err}
}

// Save stores a secret in credentials.json, or if shared in the secrets folder.
// With force it takes the place of a saved personal key. It returns the file, and the higher source that hides it, if any.
func Save(room string, secret secrets.Secret, shared, force bool) (path, hiddenBy string, err error) {
	personal, source, _ := savedPersonal(room) // A key that is unusable hides the secret, and is reported as such.
	if !personal.IsZero() && !force {
		return "", "", fault.New(fault.Failed, "you have a personal key for room %s in %s", room, source).
			Because(fs.ErrExist).Hint("add --force to put the secret in its place")
	}
	if shared {
		path, err = secrets.SaveFile(room, secret, force)
	} else {
		path, err = inDefaultStore(func(store secrets.Store) error { return store.Save(room, secret, force) })
	}
	if errors.Is(err, fs.ErrExist) {
		err = fault.New(fault.Failed, "%w", err).
			Hint("add --force to replace it; workers and clients that keep the old one will no longer match").
			Hint("`sleap-rtc room list-secrets --reveal` shows the one that is there")
	}
	if err != nil {
		return "", "", err
	}
	if !personal.IsZero() {
		if _, err := RemovePersonal(room); err != nil {
			return "", "", err
		}
	}
	if entries, _ := List(room); len(entries) > 0 && !entries[0].Secret.Equal(secret) {
		hiddenBy = entries[0].Source
	}
	return path, hiddenBy, nil
}

// Remove deletes what Save stored, and returns the file.
func Remove(room string, shared bool) (path string, err error) {
	if shared {
		path, err = secrets.Dir()
		if err == nil {
			path = filepath.Join(path, room)
			err = os.Remove(path)
		}
	} else {
		path, err = inDefaultStore(func(store secrets.Store) error { return store.Remove(room) })
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = fault.New(fault.Failed, "room %s has no secret in %s", room, path).
			Hint("`sleap-rtc room list-secrets` shows where each is; --shared removes one from the secrets folder").
			Hint("--personal removes a personal key")
	}
	return path, err
}

// inDefaultStore runs change on credentials.json, and returns that file's path.
func inDefaultStore(change func(secrets.Store) error) (path string, err error) {
	store, err := secrets.DefaultStore()
	if err != nil {
		return "", err
	}
	return store.Path, change(store)
}

// CheckAlias refuses to enter a room by its name if only its id has a secret. The
// relay supplies the id: if that chose the secret, a hostile relay could choose none.
func CheckAlias(name, id string, underName secrets.Found) error {
	if name == id || !underName.Secret.IsZero() {
		return nil
	}
	underID, personal, err := FindKey(id, nil)
	if err != nil || (underID.Secret.IsZero() && personal.IsZero()) {
		return err
	}
	return fault.New(fault.Usage, "the secret of room %s is saved under its id, not its name", name).Hint("use --room %s", id)
}

// Spellings returns the texts by which a secret can be found in a variable's value:
// its base64 in both alphabets, without padding. A zero secret has none.
func Spellings(secret secrets.Secret) []string {
	if secret.IsZero() {
		return nil
	}
	return []string{base64.RawStdEncoding.EncodeToString(secret.Bytes()), base64.RawURLEncoding.EncodeToString(secret.Bytes())}
}
