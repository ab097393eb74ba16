//go:build linux

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// codeBlocks returns the blocks of one language on a page of the manual.
func codeBlocks(t *testing.T, page, language string) []string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "docs", page))
	if err != nil {
		t.Fatal(err)
	}
	var blocks []string
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func TestTheBackupPage(t *testing.T) {
	t.Parallel()
	testenv.Long(t)
	blocks := codeBlocks(t, "lab/backup.md", "sh")
	if len(blocks) != 4 {
		t.Fatalf("the page has %d blocks, want a backup and a restore for each database", len(blocks))
	}
	t.Run("sqlite", func(t *testing.T) {
		database := filepath.Join(t.TempDir(), "accounts.db")
		backUpAndRestore(t, blocks[0], database, blocks[1], database)
	})
	t.Run("postgres", func(t *testing.T) {
		testenv.Program(t, "pg_dump")
		newDatabase := testenv.Postgres(t)
		backUpAndRestore(t, blocks[2], newDatabase(t), blocks[3], newDatabase(t))
	})
}

func backUpAndRestore(t *testing.T, backup, database, restore, restored string) {
	u, dir := newRelayUser(t), t.TempDir()
	shell := func(script, database string) {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", strings.ReplaceAll(script, "$(date +%F)", "today"))
		path := filepath.Dir(testenv.Binary(t)) + ":" + os.Getenv("PATH")
		cmd.Dir, cmd.Env = dir, testenv.Env(dir, "PATH="+path, "SLEAP_RTC_DB="+database)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", script, err, out)
		}
	}
	node, relay := u.startRelay("--accounts", "--db", database)
	u.run("register", "user1", "--relay", relay)
	room := u.run("room", "create", "lab", "--relay", relay)
	shell(backup, database)
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	if len(files) != 1 {
		t.Fatalf("the backup made %q, want one file", files)
	}
	if info, err := os.Stat(files[0]); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the backup is not private: %v, %v", info, err)
	}
	u.run("room", "delete", room, "--relay", relay)
	node.Kill() // This leaves SQLite's log behind, with the deletion in it.

	shell(restore, restored)
	_, relay = u.startRelay("--accounts", "--db", restored)
	u.run("login", "user1", "--relay", relay)
	if rooms := u.run("room", "list", "--relay", relay); !strings.Contains(rooms, room) {
		t.Errorf("the room is not in %s", rooms)
	}
}
