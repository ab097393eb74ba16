package e2e

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRelayServesThePythonToolsRoutes(t *testing.T) {
	t.Parallel()
	u := newRelayUser(t)
	file := filepath.Join(t.TempDir(), "keys.txt")
	save := func(text string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	key := base64.RawURLEncoding.EncodeToString(bytes.Repeat([]byte{0xfb}, 32))
	save("\ufeff" + key + "\r\n")
	_, relay := u.startRelay("--authorized-keys", "lab="+file)
	relayCall(t, "GET", relay, "/health", "", http.Header{})
	expect := func(want string) {
		t.Helper()
		header, got := relayCall(t, "GET", relay, "/api/rooms/lab/authorized-keys", "", http.Header{"Authorization": {"Bearer lab"}})
		if strings.TrimSpace(got) != want || header.Get("Content-Type") != "application/json" {
			t.Errorf("got %s as %s, want %s", got, header.Get("Content-Type"), want)
		}
	}
	expect(`{"authorized_keys":[{"public_key":"` + key + `"}]}`)
	save("")
	expect(`{"authorized_keys":[]}`)

	for _, bad := range []string{file, "lab=", "a/b=" + file, "lab=" + file + ".missing"} {
		if code := u.start("relay", "--listen", "127.0.0.1:0", "--authorized-keys", bad).Wait(t); code != 2 {
			t.Errorf("--authorized-keys %s: exit code %d", bad, code)
		}
	}
}
