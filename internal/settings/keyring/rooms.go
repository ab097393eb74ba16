package keyring

import (
	"cmp"
	"maps"
	"os"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

const (
	// InvitationVariable holds an invitation, which counts as accepted for one process.
	InvitationVariable = "SLEAP_RTC_INVITATION"
	// roomsKey holds the format's version, so a later format takes another key and neither harms the other.
	roomsKey = "rooms_v1"
)

// Rooms is what the user has said about rooms, beside their secrets.
type Rooms struct {
	// Default is the room of a command that names none.
	Default string          `json:"default,omitempty"`
	ByName  map[string]Room `json:"rooms,omitempty"`
}

// Room is what is known of one room.
type Room struct {
	Relay string `json:"relay,omitempty"`
	// Invited says that an invitation was accepted. Workers must then be verified,
	// unless Python says that the room has some which cannot be.
	Invited bool `json:"invited,omitempty"`
	Python  bool `json:"python,omitempty"`
}

// Named returns the room with this name, or with "" the default one.
func (r Rooms) Named(name string) Room { return r.ByName[cmp.Or(name, r.Default)] }

func (r *Rooms) use(name string, room Room) {
	if r.ByName == nil {
		r.ByName = map[string]Room{}
	}
	r.Default = name
	r.ByName[name] = room
}

func roomOf(i invite.Invitation) Room { return Room{Relay: i.Relay, Invited: true, Python: i.Python} }

// SavedRooms reads credentials.json. A process without a home folder has none.
func SavedRooms() (rooms Rooms, err error) {
	err = CredentialsFile{}.Get(roomsKey, &rooms)
	return rooms, err
}

// WithVariable returns the rooms with the variable's invitation, if there is one, as the default.
func (r Rooms) WithVariable() (Rooms, error) {
	invitation, err := variableInvitation()
	if err == nil && invitation.Room != "" {
		r.ByName = maps.Clone(r.ByName)
		r.use(invitation.Room, roomOf(invitation))
	}
	return r, err
}

// variableInvitation is zero if the variable is empty.
func variableInvitation() (invite.Invitation, error) {
	text := os.Getenv(InvitationVariable)
	if strings.TrimSpace(text) == "" {
		return invite.Invitation{}, nil
	}
	invitation, err := invite.Parse([]byte(text))
	if err != nil {
		return invite.Invitation{}, fault.New(fault.Failed, "%s is unusable: %w", InvitationVariable, err).
			Hint("set it to the whole line that `sleap-rtc room invite` printed, or unset it")
	}
	return invitation, nil
}

// Use makes a room the default, and saves what change makes of it.
func Use(name string, change func(*Room)) (saved Room, err error) {
	var rooms Rooms
	err = CredentialsFile{}.Update(roomsKey, &rooms, func() error {
		saved = rooms.ByName[name]
		change(&saved)
		rooms.use(name, saved)
		return nil
	})
	return saved, err
}

// Accept saves an invitation and makes its room the default. Only with force does it change
// the secret or relay of a known room. It returns what [Save] does, and changes nothing if it refuses.
func Accept(i invite.Invitation, force bool) (path, hiddenBy string, err error) {
	if !force {
		if err := checkTakeover(i); err != nil {
			return "", "", err
		}
	}
	if i.Personal.IsZero() {
		path, hiddenBy, err = Save(i.Room, i.Secret, false, force)
	} else {
		path, hiddenBy, err = savePersonal(i)
	}
	if err != nil {
		return "", "", err
	}
	_, err = Use(i.Room, func(r *Room) { *r = roomOf(i) })
	return path, hiddenBy, err
}

// Find is [secrets.Find] with one more source after SLEAP_ROOM_SECRET: the variable's invitation, for its own room.
// It finds no personal key, and names one as skipped, so that no worker beside it starts in legacy mode.
func Find(room string, flag *string) (secrets.Found, error) {
	invitation, err := variableInvitation()
	if err != nil {
		return secrets.Found{}, err
	}
	if !outranksInvitations(flag) && invitation.Room != "" && invitation.Room == room {
		if !invitation.Personal.IsZero() {
			return secrets.Found{Skipped: []string{InvitationVariable + onlyPersonal}}, nil
		}
		return secrets.Found{Secret: invitation.Secret, Source: InvitationVariable}, nil
	}
	found, err := secrets.Find(room, flag)
	_, set := os.LookupEnv(InvitationVariable)
	switch {
	case set && invitation.Room == "":
		found.Skipped = append(found.Skipped, InvitationVariable+" is set but empty")
	case set && invitation.Room != room:
		found.Skipped = append(found.Skipped, InvitationVariable+" is for room "+invitation.Room)
	}
	if key, source, unusable := savedPersonal(room); found.Secret.IsZero() && (!key.IsZero() || unusable != nil) {
		found.Skipped = append(found.Skipped, source+onlyPersonal)
	}
	return found, err
}

const onlyPersonal = " has a personal key, which is not the room's secret"

func outranksInvitations(flag *string) bool {
	return flag != nil || strings.TrimSpace(os.Getenv(secretVariable)) != ""
}
