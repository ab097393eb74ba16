package relay

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Whatever a peer sends, its receiver sees the type that was checked and the real sender.
func FuzzRequest(f *testing.F) {
	for _, line := range transcript(f) {
		f.Add([]byte(line.message))
	}
	f.Add([]byte(`{"type":"direct-message","TYPE":"offer","ſender":"x","toKen":"x"}`))
	f.Add([]byte(`{"type":"offer","a":"\"[[[[","b":"\xff"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, refused := parseRequest(data)
		if refused != nil {
			return
		}
		e := &entry{ID: "laptop"}
		if e.mergeMetadata(r) == nil && len(encode(e.metadata)) > maxMetadata {
			t.Fatal("oversized metadata was accepted")
		}
		var filters signaling.Filters
		if r.decode("filters", &filters) == nil && e.matches(&filters) && filters.Role != "" {
			t.Fatal("a peer without a role matched one")
		}
		if ruleFor(r.text("type")) == noRule {
			return
		}
		out := r.forwarded(e)
		var seen struct{ Type, Sender, Token string }
		must(t, json.Unmarshal(out, &seen))
		if seen.Type != r.text("type") || seen.Sender != e.ID || seen.Token != "" || !utf8.Valid(out) {
			t.Fatalf("%s was forwarded as %s", data, out)
		}
	})
}

func FuzzGrant(f *testing.F) {
	s, err := New(Config{})
	must(f, err)
	username, _ := s.credentials.issue(&entry{Node: 1, Room: "lab", User: "user1"})
	f.Add(username)
	f.Add("1:2:3:4:true:::")
	f.Fuzz(func(t *testing.T, username string) {
		if g, ok := parseGrant(username); ok && (g.String() != username || len(g.room) != digestLength) {
			t.Fatalf("%q was read as %v", username, g)
		}
	})
}

// A packet from the bus reaches an allocation only under its own room's digest.
func FuzzBusPacket(f *testing.F) {
	f.Add([]byte(roomTag("lab") + "\xf0\x00\x00\x01\x10\x00\x10\x00payload"))
	f.Add([]byte(roomTag("other") + "\xf0\x00\x00\x01\x10\x00\x10\x00payload"))
	f.Add([]byte("short"))
	s, err := New(Config{})
	must(f, err)
	a := &allocation{grant: grant{room: roomTag("lab")}, inbox: make(chan *packet, 1)}
	s.allocations.byPort[0x1000] = a
	f.Fuzz(func(t *testing.T, data []byte) {
		s.allocations.receive(data)
		if len(a.inbox) > 0 {
			<-a.inbox
			equal(t, "room", string(data[:digestLength]), roomTag("lab"))
		}
	})
}

func FuzzHeaders(f *testing.F) {
	f.Add("198.51.100.1, [2001:db8::1]:7", "https://lab.example")
	f.Add(",,", "*")
	f.Fuzz(func(t *testing.T, forwarded, origin string) {
		r := &http.Request{RemoteAddr: "192.0.2.1:1", Header: http.Header{"X-Forwarded-For": {forwarded}}}
		equal(t, "client without a trusted proxy", clientAddress(r, nil).String(), r.RemoteAddr)
		allowed, err := parseOrigins([]string{origin, "https://lab.example"})
		if err == nil && allowed.allow("https://evil.example") && !strings.ContainsAny(origin, "*vV") {
			t.Fatalf("%q lets a stranger in", origin)
		}
	})
}
