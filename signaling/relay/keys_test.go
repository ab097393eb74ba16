package relay

import (
	"crypto/ed25519"
	"net/http"
	"testing"
)

func TestAuthorizedKeysAreForMembers(t *testing.T) {
	t.Parallel()
	none := func() []ed25519.PublicKey { return nil }
	n := start(t, Config{Accounts: newLedger(), AuthorizedKeys: map[string]func() []ed25519.PublicKey{"lab": none}})
	for _, c := range []struct {
		token, room string
		want        int
	}{
		{"", "lab", http.StatusUnauthorized},
		{"lab", "lab", http.StatusUnauthorized},
		{"user3/a", "lab", http.StatusForbidden},
		{"user3/a", "other", http.StatusNotFound},
		{"user1/a", "lab", http.StatusOK},
	} {
		bearer := http.Header{"Authorization": {"Bearer " + c.token}}
		status, _, _ := n.request(t, http.MethodGet, "/api/rooms/"+c.room+"/authorized-keys", bearer)
		equal(t, c.token+" in "+c.room, status, c.want)
	}
}
