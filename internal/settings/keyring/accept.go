package keyring

import (
	"errors"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
)

// ErrTakeover matches the refusals of [Accept] that force overrides.
var ErrTakeover = errors.New("the invitation would take over a known room")

// checkTakeover refuses an invitation that would change what a known room's name
// stands for. Anybody can write an invitation, under any name.
func checkTakeover(i invite.Invitation) error {
	rooms, err := SavedRooms()
	if err != nil {
		return err
	}
	entries, _ := List(i.Room) // Saving reports a store that cannot be read.
	saved, known := rooms.ByName[i.Room]
	holdsSecret := false
	for _, entry := range entries {
		same := entry.Err == nil && entry.Secret.Equal(i.Secret) && entry.Personal.Equal(i.Personal)
		switch {
		case same || entry.Room != i.Room:
		case !entry.Personal.IsZero():
			return takeover("you already have another personal key for room %s, in %s", i.Room, entry.Source)
		case !i.Personal.IsZero():
			return takeover("room %s has a secret in %s, and the personal key would be used in its place", i.Room, entry.Source)
		default:
			return takeover("room %s already has another secret, in %s", i.Room, entry.Source)
		}
		holdsSecret = holdsSecret || same
	}
	// The variable's secret stands for every room, also one that was never saved.
	inUse := known || slices.ContainsFunc(entries, func(e Entry) bool { return e.Room == AnyRoom })
	switch {
	case saved.Relay != "" && saved.Relay != i.Relay:
		return takeover("room %s is at %s, and the invitation names %s", i.Room, saved.Relay, i.Relay)
	case known && !holdsSecret && saved.Relay != i.Relay:
		return takeover("room %s is at the config's relay, and the invitation names %s", i.Room, i.Relay)
	case inUse && !holdsSecret && i.Python && !saved.Python:
		return takeover("the invitation would let room %s take workers that are not verified", i.Room)
	}
	return nil
}

func takeover(format string, args ...any) error {
	return fault.New(fault.Failed, format, args...).Because(ErrTakeover).
		Hint("nothing was saved; if you trust whoever sent the invitation, add --force")
}
