package runner

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestATaskStartsNoVideoAfterTenMinutes(t *testing.T) {
	testenv.NotOnWindows(t, "Slurm does not run there")
	batch := t.TempDir()
	names := []string{"1", "2", "3"}
	for _, name := range names {
		dir := filepath.Join(batch, name)
		p := Plan{Dir: dir, Scratch: dir, Tag: dir, Program: "/bin/sh", Argv: []string{"sh", "-c", ":"}, Video: &room.BatchVideo{}}
		if err := errors.Join(os.Mkdir(dir, 0o700), p.Save(), Prepare(dir)); err != nil {
			t.Fatal(err)
		}
	}
	array := filepath.Join(batch, "array")
	if err := WriteTasks(array, [][]string{names}); err != nil {
		t.Fatal(err)
	}
	wantTaken := func(n int) {
		t.Helper()
		if code, err := runArrayTask(array); code != 0 || err != nil {
			t.Fatalf("the task ended with %d and %v", code, err)
		}
		for i, name := range names {
			if got := Taken(filepath.Join(batch, name)); got != (i < n) {
				t.Errorf("video %s taken: %v; want the first %d", name, got, n)
			}
		}
	}
	restore := testenv.Lower(t, &taskSpan, 10*time.Minute, 0)
	wantTaken(1)
	restore()
	wantTaken(3)
}
