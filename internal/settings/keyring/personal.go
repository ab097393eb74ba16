package keyring

import (
	"maps"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// personalKey has each room's personal invitation as it was printed. In that form a worker knows it, and serves no copy.
const personalKey = "personal_invitations_v1"

// FindKey returns what a client uses for a room: either a secret or a personal key. It is [Find], but
// for a personal invitation in the variable, and a saved one, which comes before any saved secret.
func FindKey(room string, flag *string) (secrets.Found, secrets.Token, error) {
	invitation, err := variableInvitation()
	if err != nil {
		return secrets.Found{}, secrets.Token{}, err
	}
	var key secrets.Token
	switch {
	case outranksInvitations(flag):
	case invitation.Room == room:
		key = invitation.Personal
	default:
		key, _, err = savedPersonal(room)
	}
	if err != nil || !key.IsZero() {
		return secrets.Found{}, key, err
	}
	found, err := Find(room, flag)
	return found, secrets.Token{}, err
}

// Fingerprint is a short name for the entry's key. That of a personal key is the start of its grant's id.
func (e Entry) Fingerprint() string {
	if grant, err := people.DecodeGrant(e.Personal.Grant()); err == nil {
		return grant.ID[:8]
	}
	return e.Secret.Fingerprint()
}

// personalEntries finds none in a store that cannot be read, which the search for secrets reports.
func personalEntries() (entries []Entry) {
	store, err := secrets.DefaultStore()
	var lines map[string]string
	if err != nil || store.Get(personalKey, &lines) != nil {
		return nil
	}
	for _, room := range slices.Sorted(maps.Keys(lines)) {
		entry := Entry{Room: room, Source: store.Path}
		invitation, err := invite.Parse([]byte(lines[room]))
		if err == nil && invitation.Personal.IsZero() {
			err = invite.ErrNone
		}
		if err == nil {
			entry.Personal = invitation.Personal
		} else {
			entry.Err = fault.New(fault.Failed, "the personal key for room %s in %s is unusable: %w", room, store.Path, err).
				Hint("paste the invitation into `sleap-rtc room accept --force` again")
		}
		entries = append(entries, entry)
	}
	return entries
}

// savedPersonal returns a zero key if the room has none.
func savedPersonal(room string) (key secrets.Token, source string, err error) {
	for _, entry := range personalEntries() {
		if entry.Room == room {
			return entry.Personal, entry.Source, entry.Err
		}
	}
	return secrets.Token{}, "", nil
}

// savePersonal leaves the room's secret alone: it may be the only copy. It returns what [Save] does.
func savePersonal(i invite.Invitation) (path, hiddenBy string, err error) {
	line, err := i.Reveal()
	if err != nil {
		return "", "", err
	}
	lines := map[string]string{}
	path, err = inDefaultStore(func(store secrets.Store) error {
		return store.Update(personalKey, &lines, func() error {
			lines[i.Room] = line
			return nil
		})
	})
	if entries, _ := List(i.Room); len(entries) > 0 && !entries[0].Personal.Equal(i.Personal) {
		hiddenBy = entries[0].Source
	}
	return path, hiddenBy, err
}

// RemovePersonal deletes the room's saved personal key, and returns the file.
func RemovePersonal(room string) (path string, err error) {
	lines := map[string]string{}
	return inDefaultStore(func(store secrets.Store) error {
		return store.Update(personalKey, &lines, func() error {
			if _, ok := lines[room]; !ok {
				return fault.New(fault.Failed, "room %s has no personal key in %s", room, store.Path).
					Hint("`sleap-rtc room list-secrets` shows the keys that you have")
			}
			delete(lines, room)
			return nil
		})
	})
}
