package jobs

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
)

func TestRetriesAreBounded(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	spec := shell("true")
	spec.Retries = 100
	b.ends(b.submit(spec), room.Succeeded)
	spec.Retries = 101
	b.wantFaults(spec, "retries from 0 to 100")
}

func TestALargeSpecIsLeftOutOfTheJob(t *testing.T) {
	empty, _ := json.Marshal(shell(""))
	for size, kept := range map[int]bool{4 << 10: true, 4<<10 + 1: false} {
		if outline := outlineOf(shell(strings.Repeat("x", size-len(empty)))); (outline != nil) != kept {
			t.Errorf("a spec of %d bytes is kept: %t", size, !kept)
		}
	}
}

func TestWarningsPastTheTenthAreCounted(t *testing.T) {
	for given, counted := range map[int][]string{10: nil, 11: {"and 1 more"}} {
		got := warningsOf(&runner.Plan{Sleap: &nn.Plan{Warnings: make([]string, given)}})
		if !slices.Equal(got, append(make([]string, 10), counted...)) {
			t.Errorf("of %d: %q", given, got)
		}
	}
}

func TestAPageOfOutputIsBoundedOnRequestToo(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	const size = 400 << 10
	b.write("text", strings.Repeat("x", size))
	id := b.ends(b.submit(shell("cat text")), room.Succeeded).ID
	for asked, budget := range map[int]int{0: 56 << 10, 1 << 20: 384 << 10} {
		fits := budget - budget/maxPiece*encodedSize(nil)
		for left, onePage := range map[int]bool{fits: true, fits + 1: false} {
			page, err := b.Output(room.OutputRequest{JobID: id, Offset: int64(size - left), Limit: asked})
			b.check(err)
			if (page.Next == size) != onePage {
				t.Errorf("with a limit of %d, the last %d bytes are one page: %t", asked, left, !onePage)
			}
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
	testenv.Lower(t, &b.maxHeld, 16<<20, 5)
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
	j.output(0, room.Stdout, []byte("held"))
	j.output(4, room.Stdout, []byte(" "))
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

func TestEachSizeOfAJobHasItsLimit(t *testing.T) {
	t.Parallel()
	b := newBench(t, func(cfg *Config) { cfg.SleapNN = "no-such-sleap-nn" })
	b.write("labels.slp", "")
	padded := func(start, filler string, size int) string { return (start + strings.Repeat(filler, size))[:size] }
	for refusal, c := range map[string]struct {
		limit int
		spec  func(n int) room.JobSpec
	}{
		"trains at most": {8, func(n int) room.JobSpec {
			return training(room.TrainSpec{}, make([]room.TrainConfig, n)...)
		}},
		"uses at most": {8, func(n int) room.JobSpec {
			return tracking(room.TrackSpec{ModelPaths: make([]string, n)})
		}},
		"KiB for a config": {1 << 20, func(n int) room.JobSpec {
			return training(room.TrainSpec{}, room.TrainConfig{Path: b.write("long.yaml", padded(someLabels, "#", n))})
		}},
		"lists more than": {1000, func(n int) room.JobSpec {
			content := "data_config: {train_labels_path: [" + strings.Repeat("labels.slp, ", n) + "]}\n" + someHead
			return training(room.TrainSpec{}, room.TrainConfig{Content: content})
		}},
		"runName it is longer": {128, func(n int) room.JobSpec {
			return training(room.TrainSpec{RunName: strings.Repeat("x", n)})
		}},
		"dataPath it is longer": {4096, func(n int) room.JobSpec {
			return tracking(room.TrackSpec{DataPath: padded(b.cfg.Dir+"/", "x", n)})
		}},
		"frames it is longer": {64 << 10, func(n int) room.JobSpec {
			return tracking(room.TrackSpec{Frames: padded("1", " ", n)})
		}},
		"prefixes can be mapped": {64, func(n int) room.JobSpec {
			prefixes := map[string]string{}
			for i := range n {
				prefixes[strings.Repeat("/old", i+1)] = "."
			}
			return training(room.TrainSpec{PrefixMap: prefixes})
		}},
	} {
		says := func(f room.Fault) bool { return strings.Contains(f.Field+" "+f.Message, refusal) }
		for _, n := range []int{c.limit, c.limit + 1} {
			_, err := b.Submit(c.spec(n), "", "")
			if faults := room.AsError(err).Faults; slices.ContainsFunc(faults, says) != (n > c.limit) {
				t.Errorf("%q with %d: %+v", refusal, n, faults)
			}
		}
	}
}
