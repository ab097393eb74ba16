package invite

import (
	"os"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestAPersonalInvitationKeepsItsForm(t *testing.T) {
	sample, err := os.ReadFile("../../../testdata/formats/invitation-v1/personal.txt")
	if err != nil {
		t.Fatal(err)
	}
	secret, _ := secrets.Parse("AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=")
	grant := people.Grant{ID: "0001020304050607", Name: "user1", ReadOnly: true, Issued: 1790000000000, Expires: 1797776000000}
	want := Invitation{Relay: "wss://relay.example.org", Room: "lab", Personal: secret.PersonalKey(grant.Encode())}
	if line, err := want.Reveal(); err != nil || line != strings.TrimSpace(string(sample)) {
		t.Errorf("wrote %s, %v; want the sample", line, err)
	}
	got, err := Parse(sample)
	if err != nil || !got.equal(want) || got.Personal.Reveal() != want.Personal.Reveal() {
		t.Errorf("read %+v, %v; want %+v", got, err, want)
	}
	if !AppearsIn(sample) || Redact(string(sample)) != "[redacted]\n" {
		t.Error("the line is not recognised as an invitation")
	}
}
