package login

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestAListOfRoomsWithoutEndIsCutShort(t *testing.T) {
	t.Parallel()
	endless := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(api.Rooms{Rooms: make([]api.Room, 300), Total: 5000})
	}))
	defer endless.Close()
	keyring := secrets.Store{Path: filepath.Join(t.TempDir(), "credentials.json")}
	c, err := New(signaling.Endpoint{URL: endless.URL}, keyring, "token")
	must(t, err)
	rooms, err := c.Rooms(t.Context(), true, "")
	if err != nil || len(rooms) != 2000 {
		t.Errorf("%d rooms, %v", len(rooms), err)
	}
}
