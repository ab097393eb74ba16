package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestATildeIsExpandedOnlyInLocalPaths(t *testing.T) {
	home := t.TempDir()
	testenv.SetHome(t, home)
	for command, c := range map[string]struct{ flags, operands, want string }{
		"put":   {"", "~/a ~/b ~/c", "HOME/a HOME/b ~/c"},
		"get":   {"", "~/a ~/b/", "~/a HOME/b/"},
		"gui":   {"--sleap=~/s", "~/p.slp", "--sleap=HOME/s HOME/p.slp"},
		"track": {"--fetch=~ --output=~/o --name=~x", "~key", "--fetch=HOME --output=~/o --name=~x ~key"},
		"run":   {"", "ls ~/a", "ls ~/a"},
	} {
		flags, operands := strings.Fields(filepath.FromSlash(c.flags)), strings.Fields(filepath.FromSlash(c.operands))
		expandHomes(command, flags, operands)
		got := strings.ReplaceAll(strings.Join(slices.Concat(flags, operands), " "), home, "HOME")
		if got != filepath.FromSlash(c.want) {
			t.Errorf("%s got %s, want %s", command, got, c.want)
		}
	}
}
