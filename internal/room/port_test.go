package room

import (
	"strings"
	"testing"
)

func TestPermittedHosts(t *testing.T) {
	allowed := []Port{{Loopback, 6006}, {"127.0.0.1", 22}, {"node7", 8888}}
	for asked, want := range map[Port]string{
		{Loopback, 6006}:    "127.0.0.1 ::1",
		{"", 6006}:          "127.0.0.1 ::1",
		{"::1", 6006}:       "::1",
		{Loopback, 22}:      "127.0.0.1",
		{"node7", 8888}:     "node7",
		{"::1", 22}:         "",
		{"127.0.0.2", 6006}: "",
		{"node7", 6006}:     "",
		{Loopback, 8888}:    "",
		{Loopback, 0}:       "",
	} {
		hosts, err := asked.PermittedHosts(allowed)
		if got := strings.Join(hosts, " "); got != want || (want == "") != HasCode(err, CodeNotAllowed) {
			t.Errorf("%#v: %q, %v", asked, got, err)
		}
	}
}

func FuzzParsePort(f *testing.F) {
	for _, text := range []string{"22", "Node7:8888", "[::1]:6006", "[::ffff:127.0.0.1]:1", "LOCALHOST:80"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		port, err := ParsePort(text)
		if again, _ := ParsePort(port.String()); err == nil && (again != port || port.Number == 0) {
			t.Fatalf("%q became %#v, and then %#v", text, port, again)
		}
	})
}
