package files

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestOnlyAFilesHeadIsSearchedForKeys(t *testing.T) {
	const key = "key"
	dir := t.TempDir()
	write(t, filepath.Join(dir, "within"), strings.Repeat(" ", 64<<10-len(key))+key)
	write(t, filepath.Join(dir, "past"), strings.Repeat(" ", 64<<10-len(key)+1)+key)
	holdsKey := func(head []byte) bool { return bytes.Contains(head, []byte(key)) }
	tree, err := OpenServed([]room.Mount{{Path: dir}}, "", Private{HoldsKey: holdsKey})
	must(t, err)
	defer tree.Close()
	_, err = tree.OpenFile("within")
	wantCode(t, err, room.CodeNotAllowed)
	file, err := tree.OpenFile("past")
	must(t, err)
	must(t, file.Close())
}

func TestAScanFollowsAHundredFiles(t *testing.T) {
	dir := t.TempDir()
	for i := range 101 {
		write(t, filepath.Join(dir, fmt.Sprintf("%d.txt", i)), "")
	}
	s := share(t, dir)
	s.scan(false)
	if n := len(s.Files()); n != 100 {
		t.Errorf("%d files are followed", n)
	}
}

func TestAScanEndsWithItsBudget(t *testing.T) {
	dir := t.TempDir()
	for i := range 120 {
		must(t, os.Mkdir(filepath.Join(dir, strconv.Itoa(i)), 0o755))
	}
	// The top folder costs its 120 entries, and each folder 40 more.
	if _, read := share(t, dir).discover(); len(read) != (4000-120)/40 {
		t.Errorf("%d folders were read", len(read))
	}
}
