package portable

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNamesThatWindowsRefuses(t *testing.T) {
	for _, c := range []struct{ name, fault, escaped string }{
		{"2026-01-01T10:30:00.mp4", "no :", "2026-01-01T10%3A30%3A00.mp4"},
		{"q?.txt", "no ?", "q%3F.txt"},
		{`back\slash.txt`, `no \`, "back%5Cslash.txt"},
		{"two\nlines", "control", "two%0Alines"},
		{"CON", "device", "%43ON"},
		{"com1", "device", "%63om1"},
		{"day 1.", "at the end", "day 1%2E"},
		{"day ", "at the end", "day%20"},
		{"aux.mp4", "", "%61ux.mp4"},
		{"control.mp4", "", "control.mp4"},
		{"Mäuse [1], 100%.slp", "", "Mäuse [1], 100%.slp"},
	} {
		if got := WindowsFault(c.name); !strings.Contains(got, c.fault) || (got == "") != (c.fault == "") {
			t.Errorf("the fault of %q is %q, want one with %q", c.name, got, c.fault)
		}
		if got := EscapeForWindows(c.name); got != c.escaped || WindowsFault(got) != "" {
			t.Errorf("%q is escaped as %q, want %q", c.name, got, c.escaped)
		}
	}
	if refused := NameFault("lr:0.1") != ""; refused != Windows {
		t.Errorf("a colon is refused here: %v, want %v", refused, Windows)
	}
}

func TestOnlyMacOSIsSuspectedOfBlockingTheLocalNetwork(t *testing.T) {
	blocked := errors.New("dial tcp 192.168.1.5:8080: connect: no route to host")
	if hint := localNetworkHint("darwin", blocked); !strings.Contains(hint, "Local Network") {
		t.Errorf("the hint is %q, want the name of the setting", hint)
	}
	if hint := localNetworkHint("linux", blocked) + localNetworkHint("darwin", errors.New("connection refused")); hint != "" {
		t.Errorf("got %q, want no hint", hint)
	}
}

func TestAFileThatIsAppendedToCanBeCut(t *testing.T) {
	f, err := os.OpenFile(filepath.Join(t.TempDir(), "log"), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	_, writeErr := f.WriteString("whole, torn")
	if err := errors.Join(writeErr, Truncate(f, 5), f.Close()); err != nil {
		t.Fatal(err)
	}
	if text, _ := os.ReadFile(f.Name()); string(text) != "whole" {
		t.Errorf("the file has %q, want whole", text)
	}
}
