package keyring

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestAnInvitationTakesOverNoKnownRoom(t *testing.T) {
	ours, _ := secrets.Parse("AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=")
	theirs, _ := secrets.Parse("BAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=")
	const ourRelay, theirRelay = "wss://ours.invalid", "wss://theirs.invalid"
	for name, c := range map[string]struct {
		inFolder   bool
		invitation invite.Invitation
		refusal    string
	}{
		"another secret":          {true, invite.Invitation{Relay: ourRelay, Secret: theirs}, "another secret"},
		"another relay":           {true, invite.Invitation{Relay: theirRelay, Secret: ours}, "the invitation names"},
		"a secret kept elsewhere": {false, invite.Invitation{Relay: theirRelay, Secret: theirs}, "the invitation names"},
		"less trust":              {false, invite.Invitation{Relay: ourRelay, Secret: theirs, Python: true}, "not verified"},
		"the room's own":          {true, invite.Invitation{Relay: ourRelay, Secret: ours, Python: true}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			home := t.TempDir()
			testenv.SetHome(t, home)
			before, err := Use("lab", func(r *Room) { *r = Room{Relay: ourRelay, Invited: true} })
			if err == nil && c.inFolder {
				_, _, err = Save("lab", ours, true, false)
			}
			if err != nil {
				t.Fatal(err)
			}
			c.invitation.Room = "lab"
			_, _, err = Accept(c.invitation, false)
			if (err == nil) != (c.refusal == "") || (err != nil && !strings.Contains(err.Error(), c.refusal)) {
				t.Fatalf("got %v, want the refusal %q", err, c.refusal)
			}
			if rooms, _ := SavedRooms(); err != nil && rooms.Named("lab") != before {
				t.Errorf("a refused invitation changed the room to %+v", rooms.Named("lab"))
			}
			if _, _, err := Accept(c.invitation, true); err != nil {
				t.Errorf("force did not replace the room: %v", err)
			}
		})
	}
}

func TestAnInvitationTakesOverNoRoomWhoseSecretIsInTheVariable(t *testing.T) {
	const ours = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="
	testenv.SetHome(t, t.TempDir())
	t.Setenv(secretVariable, ours)
	invitation := invite.Invitation{Room: "lab", Relay: "wss://theirs.invalid", Secret: secrets.Generate(), Python: true}
	if _, _, err := Accept(invitation, false); err == nil || !strings.Contains(err.Error(), "not verified") {
		t.Errorf("got %v, want a refusal of workers that are not verified", err)
	}
	if _, err := Use("lab", func(*Room) {}); err != nil {
		t.Fatal(err)
	}
	if _, _, err := Accept(invitation, false); err == nil || !strings.Contains(err.Error(), "the config's relay") {
		t.Errorf("got %v, want a refusal of the other relay", err)
	}
	invitation.Secret, _ = secrets.Parse(ours)
	if _, _, err := Accept(invitation, false); err != nil {
		t.Errorf("an invitation with the room's own secret was refused: %v", err)
	}
}
