package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// scriptPattern finds a command that takes a regular expression, and that word.
var scriptPattern = regexp.MustCompile(`(?m)^((?:\[\S+\] )*(?:! )?` +
	`(?:stdout|stderr|grep|await|capture \S+ \S+) (?:-count=\d+ )?)` +
	`((?:'[^'\n]*'|[^\s'])+)`)

// scriptDir returns the folder of the scripts. Their patterns spell paths with /, so for Windows
// it has copies in which a pattern's / also matches a backslash, or JSON's two.
func scriptDir(t *testing.T) string {
	t.Helper()
	dir := filepath.Join("..", "..", "testdata", "script")
	if !testenv.Windows {
		return dir
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	copies := t.TempDir()
	forWindows := strings.NewReplacer("[^/", `[^/\\`, "/", `(?:/|\\+)`, "$WORK", "${WORK@R}")
	for _, entry := range entries {
		script, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		changed := scriptPattern.ReplaceAllStringFunc(string(script), func(command string) string {
			parts := scriptPattern.FindStringSubmatch(command)
			return parts[1] + forWindows.Replace(parts[2])
		})
		if err := os.WriteFile(filepath.Join(copies, entry.Name()), []byte(changed), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return copies
}
