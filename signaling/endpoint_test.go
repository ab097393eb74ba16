package signaling

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

var goodURLs = map[string]string{
	"ws://127.0.0.1:8080":            "http://127.0.0.1:8080",
	" WSS://Relay.Example:443/rtc/ ": "https://relay.example/rtc",
	"http://[::1]:80/":               "http://[::1]",
	"https://relay.example:80/a b":   "https://relay.example:80/a%20b",
}

var badURLs = []string{
	"", "relay.example:8080", "ftp://relay.example", "ws://", "ws://relay.example:0", "ws://relay.example:99999",
	"ws://user1:hunter2@relay.example", "ws://user1:12/hunter2@relay.example", "ws://relay.example/?token=hunter2",
}

func TestRelayURLs(t *testing.T) {
	t.Parallel()
	for text, want := range goodURLs {
		got, err := Endpoint{URL: text}.HTTPURL("/healthz")
		must(t, err)
		equal(t, text, got, want+"/healthz")
	}
	for _, text := range badURLs {
		_, err := Dial(t.Context(), Endpoint{URL: text}, Registration{Room: "lab"})
		failsWith(t, err, "for the relay")
		equal(t, text+" is a bad URL", errors.Is(err, ErrBadURL), true)
	}
}

func TestAServerThatIsNoRelayIsExplained(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		equal(t, "path", r.URL.Path, "/") // The redirect is not followed.
		http.Redirect(w, r, "/elsewhere", http.StatusFound)
	}))
	defer server.Close()
	_, err := Dial(t.Context(), Endpoint{URL: server.URL}, Registration{Room: "lab"})
	failsWith(t, err, "302 Found")
	equal(t, "hints", len(fault.HintsOf(err)), 1)

	_, err = Dial(t.Context(), Endpoint{URL: strings.Replace(server.URL, "http", "wss", 1)}, Registration{Room: "lab"})
	equal(t, "hint", strings.Contains(strings.Join(fault.HintsOf(err), ""), "use ws://"), true)
}

var iceServers = map[string]string{
	"stun:stun.example":                             "stun:stun.example:3478  ",
	" STUN://[2001:db8::1]:19302 ":                  "stun:[2001:db8::1]:19302  ",
	"turn:user1:p@ss:w/rd@turn.example:80":          "turn:turn.example:80 user1 p@ss:w/rd",
	"turns:user1:p%2Cw@turn.example?transport=tcp":  "turns:turn.example:5349?transport=tcp user1 p,w",
	"turn:turn.example":                             "",
	"stun:user1:hunter2@stun.example":               "",
	"turn:user1:hunter2":                            "",
	"turn:user1:hunter2@turn.example:70000":         "",
	"turn:user1:hunter2@turn.example?transport=ssh": "",
	"http://turn.example":                           "",
}

func TestParseICEServer(t *testing.T) {
	t.Parallel()
	for text, want := range iceServers {
		s, err := ParseICEServer(text)
		if want == "" {
			failsWith(t, err, "server")
			continue
		}
		must(t, err)
		equal(t, text, s.String()+" "+s.Username+" "+s.Credential, want)
	}
}

func FuzzAddresses(f *testing.F) {
	for text := range goodURLs {
		f.Add(text)
	}
	for text := range iceServers {
		f.Add(text)
	}
	for _, text := range badURLs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if base, err := (Endpoint{URL: text}).HTTPURL(""); err == nil && !strings.HasPrefix(base, "http") {
			t.Errorf("relay %q became %q", text, base)
		}
		// What is printed of an address never has the login in it.
		if s, err := ParseICEServer(text); err == nil && strings.Contains(s.String(), "@") {
			t.Errorf("ICE server %q became %q", text, s)
		}
		if via, err := parseProxy("http://user1:" + text + "@proxy.example:3128"); err != nil || via.address != "proxy.example:3128" {
			t.Errorf("the proxy password %q gave %v, %v", text, via, err)
		}
	})
}
