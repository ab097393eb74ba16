//go:build unix

package files

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// partialOfA is where an upload to the name a would go.
func partialOfA(dir, salt string) string {
	return filepath.Join(dir, ".sleap-rtc-v1-"+Sum([]byte(salt + "a"))[:24]+".part")
}

// uploadInTwoAttempts returns how much the second found of the first's three bytes.
func uploadInTwoAttempts(t *testing.T, dir string) (left int64) {
	tree, open := openTree(t, dir), room.UploadOpen{Path: "a", Size: 6}
	first, err := tree.Receive(open)
	must(t, err)
	must(t, first.Write(0, []byte("sec")))
	first.Close()
	second, err := tree.Receive(open)
	must(t, err)
	must(t, second.Write(0, []byte("secret")))
	_, err = second.Commit(t.Context(), Sum([]byte("secret")), 0)
	must(t, err)
	wantFile(t, filepath.Join(dir, "a"), "secret")
	return second.Left
}

func TestAnotherUsersPartialFileIsNotUsed(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("needs root, to make a file of another user")
	}
	for planted, wantLeft := range map[int]int64{1: 3, 2: 0} {
		dir := t.TempDir()
		theirs := []string{partialOfA(dir, ""), partialOfA(dir, fmt.Sprintf("user %d/", os.Geteuid()))}[:planted]
		for _, path := range theirs {
			write(t, path, "x")
			must(t, os.Chown(path, 4321, -1))
		}
		if left := uploadInTwoAttempts(t, dir); left != wantLeft {
			t.Errorf("with %d planted files, %d bytes were resumed, want %d", planted, left, wantLeft)
		}
		info, err := os.Stat(filepath.Join(dir, "a"))
		must(t, err)
		if owner, _ := ownership(info); owner != 0 {
			t.Errorf("the upload belongs to user %d", owner)
		}
		for _, path := range theirs {
			wantFile(t, path, "x")
		}
	}
}

func TestAPartialFileWithASecondNameIsNotUsed(t *testing.T) {
	dir := t.TempDir()
	other := filepath.Join(dir, "other")
	write(t, other, "x")
	must(t, os.Link(other, partialOfA(dir, "")))
	uploadInTwoAttempts(t, dir)
	wantFile(t, other, "x")
}
