//go:build unix

package jobs

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/nn"
)

func TestRetriesAreBounded(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	spec := shell("true")
	spec.Retries = 101
	b.wantFaults(spec, "retries from 0 to 100")
}

func TestALargeSpecIsLeftOutOfTheJob(t *testing.T) {
	for size, kept := range map[int]bool{4<<10 - 100: true, 4 << 10: false} {
		if outline := outlineOf(shell(strings.Repeat("x", size))); (outline != nil) != kept {
			t.Errorf("a command of %d bytes is kept: %t", size, !kept)
		}
	}
}

func TestWarningsPastTheTenthAreCounted(t *testing.T) {
	warnings := warningsOf(&runner.Plan{Sleap: &nn.Plan{Warnings: make([]string, 12)}})
	if len(warnings) != 11 || warnings[10] != "and 2 more" {
		t.Errorf("got %q", warnings)
	}
}

func TestAPageOfOutputIsBoundedOnRequestToo(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.write("text", strings.Repeat("x", 400<<10))
	id := b.ends(b.submit(shell("cat text")), room.Succeeded).ID
	for asked, most := range map[int]int64{0: 56 << 10, 1 << 20: 384 << 10} {
		page, err := b.Output(room.OutputRequest{JobID: id, Limit: asked})
		b.check(err)
		if page.Next > most || page.Next < most-2*maxPiece {
			t.Errorf("asked for %d bytes, and got %d", asked, page.Next)
		}
	}
}

func TestSettingsOfTooManyJobsAreRefused(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	for jobs, tooLarge := range map[int]bool{200: false, 201: true} {
		_, err := b.Settings(room.SettingsRequest{JobIDs: make([]string, jobs)})
		if room.HasCode(err, room.CodeTooLarge) != tooLarge {
			t.Errorf("%d jobs: %v", jobs, err)
		}
	}
}

func TestOutputThatWaitsForTheDiskIsBounded(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.maxHeld = 5
	id := b.submit(shell("exec sleep 600"))
	b.ends(id, room.Running)
	j, err := b.find(id)
	b.check(err)
	// Writing to a missing folder fails as it does on a full disk.
	writeTo := func(dir string) {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.out.close()
		j.out.dir = dir
	}
	writeTo(filepath.Join(j.dir, "missing"))
	j.output(0, room.Stdout, []byte("held "))
	j.output(5, room.Stdout, []byte("dropped "))
	writeTo(j.dir)
	b.saveAgain()
	j.output(13, room.Stdout, []byte("saved"))
	if got := b.text(id, room.Stdout); got != "held saved" {
		t.Errorf("the output is %q", got)
	}
	if warnings := b.must(b.Get(id)).Warnings; !slices.Equal(warnings, []string{lossWarning(8)}) {
		t.Errorf("the warnings are %q", warnings)
	}
}
