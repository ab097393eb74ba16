package winshell

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAQuotedFolderMayEndInABackslash(t *testing.T) {
	for given, want := range map[string]string{
		`x put ".\my videos\"`:                           `x put ".\my videos\\"`,
		`x put "my videos\" videos/ --force`:             `x put "my videos\\" videos/ --force`,
		`"C:\my tools\x.exe" put ".\a b\" "E:\c d\" e\ `: `"C:\my tools\x.exe" put ".\a b\\" "E:\c d\\" e\ `,
		`x train --fetch="\\nas\my lab\" --name "a b"`:   `x train --fetch="\\nas\my lab\\" --name "a b"`,
		`x train "--fetch=.\a b\" -- "c\d \" e"`:         `x train "--fetch=.\a b\\" -- "c\d \" e"`,
	} {
		if got := MendQuotes(given); got != want {
			t.Errorf("%s became %s, want %s", given, got, want)
		}
	}
	for _, line := range []string{
		``, `x put ".\my videos\\" b`, `x run echo "say \"hi\" now"`, `x run echo "a 5\" disk"`, `x put a\ b\`, `x "open`,
	} {
		if got := MendQuotes(line); got != line {
			t.Errorf("%s became %s, want it unchanged", line, got)
		}
	}
}

func TestWildcardsIgnoreCaseAndPassOverHiddenFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.Mkdir("Day[1]", 0o700); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"a.mp4", "b.MP4", "._b.mp4", "c.txt", "Day[1]/d.mp4"} {
		if err := os.WriteFile(name, nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for pattern, want := range map[string]string{
		"*.mp4":        "a.mp4 b.MP4",
		"._*":          "._b.mp4",
		"day*/?.MP4":   "Day[1]/d.mp4",
		"d*/":          "Day[1]",
		"Day[1]/*.mp4": "Day[1]/d.mp4",
		"*.avi":        "*.avi",
	} {
		if got := filepath.ToSlash(strings.Join(ExpandWildcards([]string{pattern}), " ")); got != want {
			t.Errorf("%s gave %s, want %s", pattern, got, want)
		}
	}
}
