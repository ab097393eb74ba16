package dashboard

import (
	"errors"
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

type invitationRequest struct {
	Text  string `json:"text"`
	Force bool   `json:"force"`
	// Kept has the browser's own secrets by room, which an invitation must not take over either.
	Kept map[string]string `json:"kept"`
}

// accepted is all that the page learns of an invitation.
type accepted struct {
	Room string `json:"room"`
	// Relay is set if the page has to name it, as the dashboard would take another.
	Relay   string `json:"relay,omitempty"`
	Warning string `json:"warning,omitempty"`
}

// acceptInvitation saves an invitation as `room accept` does.
func (d *laptop) acceptInvitation(c call) (any, error) {
	var body invitationRequest
	if err := c.decodeUpTo(&body, maxInvitationBody); err != nil {
		return nil, err
	}
	invitation, err := invite.Parse([]byte(body.Text))
	if err != nil {
		return nil, room.Errorf(room.CodeBadRequest, "the text is unusable: %v", err).
			WithHint("nothing was saved; copy the whole invitation, or ask for it again")
	}
	kept, err := secrets.Parse(body.Kept[invitation.Room])
	keepsAnother := err == nil && !kept.Equal(invitation.Secret)
	if keepsAnother && !body.Force {
		return nil, room.Errorf(room.CodeExists, "room %s already has another secret, in this browser", invitation.Room)
	}
	_, hiddenBy, err := keyring.Accept(invitation, body.Force)
	if errors.Is(err, keyring.ErrTakeover) {
		return nil, room.Errorf(room.CodeExists, "%v", err)
	}
	if err != nil {
		return nil, err
	}
	if err := d.reloadRooms(); err != nil {
		return nil, err
	}

	reply := accepted{Room: invitation.Room}
	if d.RelayGiven && !config.SameRelay(d.Relays[0].Endpoint.URL, invitation.Relay) {
		reply.Relay = invitation.Relay
	}
	switch {
	case d.Client.Room == invitation.Room && (!d.Client.Secret.Secret.IsZero() || !d.Client.Token.IsZero()):
		reply.Warning = "the key that the dashboard was started with comes first; start it again without that key"
	case keepsAnother:
		reply.Warning = "this browser's secret for the room comes first; forget it under Secrets to use the invitation"
	case hiddenBy != "":
		reply.Warning = fmt.Sprintf("%s comes first; remove it to use the invitation", hiddenBy)
	}
	return reply, nil
}

func (d *laptop) reloadRooms() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	rooms, err := keyring.SavedRooms()
	if err == nil {
		rooms, err = rooms.WithVariable()
	}
	if err == nil {
		d.Rooms = rooms
	}
	return err
}

// savedRoom is zero for a room of which nothing is known.
func (d *laptop) savedRoom(name string) keyring.Room {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.Rooms.ByName[name]
}
