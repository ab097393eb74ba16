package relay

import (
	"net/http"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// statusFor asks for a WebSocket with the given Host and Origin headers.
func (n *node) statusFor(t *testing.T, path, host string, origin []string) int {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+n.address+path, nil)
	must(t, err)
	req.Host = host
	req.Header = http.Header{
		"Connection":            {"Upgrade"},
		"Upgrade":               {"websocket"},
		"Sec-Websocket-Version": {"13"},
		"Sec-Websocket-Key":     {"AAAAAAAAAAAAAAAAAAAAAA=="},
		"Origin":                origin,
	}
	resp, err := n.endpoint().HTTPClient().Do(req)
	must(t, err)
	must(t, resp.Body.Close())
	return resp.StatusCode
}

func TestRefuseWebPages(t *testing.T) {
	private := start(t, Config{RefuseWebPages: true, AllowedOrigins: []string{"*"}})
	public := start(t, Config{})
	pages := []struct {
		name, host string
		origin     []string
	}{
		{"another site", "127.0.0.1:8080", []string{"https://page.example"}},
		{"another local port", "localhost:8080", []string{"http://localhost:3000"}},
		{"a file or a sandbox", "127.0.0.1:8080", []string{"null"}},
		{"an empty origin", "127.0.0.1:8080", []string{""}},
		{"a rebound name", "page.example:8080", []string{"http://page.example:8080"}},
		{"a rebound name without an origin", "page.example:8080", nil},
		{"a name that starts like a local one", "localhost.page.example", nil},
	}
	for _, page := range pages {
		for _, path := range []string{"/", "/turn", "/join", "/healthz"} {
			equal(t, page.name+" at "+path, private.statusFor(t, path, page.host, page.origin), http.StatusForbidden)
		}
		equal(t, page.name+" on a public relay", public.statusFor(t, "/", page.host, page.origin), http.StatusSwitchingProtocols)
	}
	for _, host := range []string{"127.0.0.1:8080", "[::1]:8080", "LOCALHOST", "host.docker.internal:8080"} {
		equal(t, host, private.statusFor(t, "/", host, nil), http.StatusSwitchingProtocols)
	}
	private.join(t, signaling.Registration{Room: "lab"})
}
