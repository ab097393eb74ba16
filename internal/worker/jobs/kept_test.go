package jobs

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// launcher is a Python program in the place of sleap-nn's own. It notes its pid, and has the stand-in do the work.
const launcher = `#!%s
import os, subprocess, sys
if "predict" in sys.argv:
    with open("pids", "a") as pids:
        print(os.getpid(), file=pids)
    print("this is", os.environ["SLEAP_RTC_JOB_ID"], end="")
    if os.path.exists("orphan"):
        print(subprocess.Popen(["sleep", "600"]).pid, file=open("orphan", "w"), flush=True)
    if os.path.exists("leak"):
        sys.__dict__.setdefault("leaked", []).append(b"x" * (60 << 20))
sys.exit(subprocess.call([%q, *sys.argv[1:]]))
`

func pythonBench(t *testing.T) bench {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("needs /proc to follow processes and their memory")
	}
	text := fmt.Sprintf(launcher, testenv.Program(t, "python3"), testenv.Build(t, "testdata/sleap-nn"))
	return newBench(t, func(cfg *Config) { cfg.SleapNN = bench{&Queue{cfg: *cfg}, t}.write("sleap-nn", text) })
}

// pids has the process of each inference so far.
func (b bench) pids() (pids []int) {
	for _, word := range strings.Fields(b.read(b.cfg.Dir, "pids")) {
		pid, err := strconv.Atoi(word)
		b.check(err)
		pids = append(pids, pid)
	}
	return pids
}

// wantProcesses compares which inferences shared a process with a pattern such as "aab".
func (b bench) wantProcesses(want string) {
	b.t.Helper()
	pids := b.pids()
	distinct := slices.Compact(slices.Clone(pids))
	got := ""
	for _, pid := range pids {
		got += string(rune('a' + slices.Index(distinct, pid)))
	}
	if got != want {
		b.t.Errorf("the videos ran in the processes %s, want %s", got, want)
	}
}

func TestABatchStartsPythonOnce(t *testing.T) {
	b := pythonBench(t)
	id, videos := b.openBatch(3, "")
	b.write("gate", "")
	// The last video arrives when the process already waits.
	b.add(id, videos[:2]...)
	b.ends(id+".2", room.Succeeded)
	b.add(id, videos[2])
	b.ends(id, room.Succeeded)
	b.wantProcesses("aaa")
	for i := range videos {
		member := b.must(b.Get(fmt.Sprintf("%s.%d", id, i+1)))
		stdout, stderr := b.text(member.ID, room.Stdout), b.text(member.ID, room.Stderr)
		if !strings.HasPrefix(stdout, "this is "+member.ID) || strings.Count(stdout, "this is") != 1 ||
			strings.Count(stderr, "output path") != 1 || !strings.Contains(stderr, videos[i].SaveAs) ||
			strings.Contains(stdout+stderr, "\x1e") {
			t.Errorf("the log of %s is not just its own:\n%q\n%q", member.ID, stdout, stderr)
		}
		if member.Progress == nil || member.Progress.Frames != 120 {
			t.Errorf("%s has the progress %+v, want its last frame", member.ID, member.Progress)
		}
	}
	b.dies(b.pids()[0])
}

func TestTheEndOfAPythonCostsOneVideo(t *testing.T) {
	for name, c := range map[string]struct {
		end   func(b bench, member string)
		state room.JobState
		says  string
	}{
		"a crash": {nil, room.Failed, "told to crash"},
		"a kill":  {func(b bench, _ string) { b.kill(b.pids()[1]) }, room.Failed, "SIGKILL"},
		"cancel":  {func(b bench, member string) { b.must(b.Cancel(member)) }, room.Cancelled, ""},
		"stop":    {func(b bench, member string) { b.must(b.Stop(member)) }, room.Stopped, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := pythonBench(t)
			id, videos := b.openBatch(4, "")
			b.write("gate", "")
			b.write("1.mp4", "stand_in: {hold: true}")
			if c.end == nil {
				b.write("1.mp4", "stand_in: {fail: crash}")
			}
			b.add(id, videos...)
			if c.end != nil {
				b.tracks(id + ".2")
				c.end(b, id+".2")
			}
			if job := b.ends(id, room.Failed); job.Batch.Succeeded != 3 {
				t.Errorf("want the other three videos tracked, and got %+v", job.Batch)
			}
			if job := b.ends(id+".2", c.state); !strings.Contains(job.Reason, c.says) {
				t.Errorf("the reason is %q, want %q", job.Reason, c.says)
			}
			b.wantProcesses("aabb")
		})
	}
}

func TestAPythonThatGrowsIsReplaced(t *testing.T) {
	b := pythonBench(t)
	id, videos := b.openBatch(4, "")
	b.write("gate", "")
	b.write("leak", "")
	b.add(id, videos...)
	b.ends(id, room.Succeeded)
	b.wantProcesses("aabb")
}

func TestAWaitingPythonThatIsKilledCostsNoVideo(t *testing.T) {
	for _, victim := range []string{"Python", "runner"} {
		t.Run(victim, func(t *testing.T) {
			b := pythonBench(t)
			id, videos := b.openBatch(2, "")
			b.write("gate", "")
			b.add(id, videos[0])
			b.ends(id+".1", room.Succeeded)
			pid := b.pids()[0]
			if victim == "runner" {
				member, err := b.find(id + ".1")
				b.check(err)
				pid = member.runner.Load().PID
			}
			b.kill(pid)
			b.dies(b.pids()[0])
			b.add(id, videos[1])
			b.ends(id, room.Succeeded)
			b.wantProcesses("ab")
		})
	}
}

func TestAKilledRunnerLeavesNothingOfItsSecondVideo(t *testing.T) {
	b := pythonBench(t)
	id, videos := b.openBatch(2, "")
	b.write("gate", "")
	b.add(id, videos[0])
	b.ends(id+".1", room.Succeeded)
	b.write("orphan", "")
	b.write("1.mp4", "stand_in: {hold: true}")
	b.add(id, videos[1])
	b.tracks(id + ".2")
	member, err := b.find(id + ".2")
	b.check(err)
	b.check(member.runner.Load().Signal(os.Kill))
	b.ends(id+".2", room.Interrupted)
	orphan, err := strconv.Atoi(strings.TrimSpace(b.read(b.cfg.Dir, "orphan")))
	b.check(err)
	b.dies(orphan)
	b.wantProcesses("aa")
}

func TestAnotherJobFindsTheGPUFree(t *testing.T) {
	b := pythonBench(t)
	id, videos := b.openBatch(2, "")
	b.write("gate", "")
	b.add(id, videos[0])
	b.ends(id+".1", room.Succeeded)
	pid := b.pids()[0]
	if proc.Birth(pid) == "" {
		t.Fatal("the Python does not wait for the next video")
	}
	b.ends(b.submit(shell(fmt.Sprintf("! kill -0 %d", pid))), room.Succeeded)
}

func TestAKeptRunnerServesOnlyItsOwnEnvironment(t *testing.T) {
	b := pythonBench(t)
	id, videos := b.openBatch(2, "")
	b.write("gate", "")
	b.add(id, videos[0])
	b.ends(id+".1", room.Succeeded)
	if b.kept.take(append(slices.Clone(b.env), "CUDA_VISIBLE_DEVICES=GPU-other")) != nil {
		t.Error("a runner was offered for another card")
	}
	b.kept.dismiss(keptRunnerPatience)
	if proc.Birth(b.pids()[0]) == "" {
		t.Error("the runner was dismissed before its time")
	}
}

func TestAShellWrapperIsRunAsItIs(t *testing.T) {
	testenv.NotOnWindows(t, "pip's launchers are no shell scripts there")
	// The comment makes it look like one of pip's launchers, with its Python beside it.
	text := fmt.Sprintf("#!/bin/sh\n# from sleap_nn\n[ $1 = predict ] && echo $$ >>pids\nexec %q \"$@\"\n",
		testenv.Build(t, "testdata/sleap-nn"))
	b := newBench(t, func(cfg *Config) {
		cfg.SleapNN = bench{&Queue{cfg: *cfg}, t}.write("sleap-nn", text)
		if err := os.Symlink(testenv.Program(t, "python3"), filepath.Join(cfg.Dir, "python")); err != nil {
			t.Fatal(err)
		}
	})
	id, videos := b.openBatch(2, "")
	b.write("gate", "")
	b.add(id, videos...)
	b.ends(id, room.Succeeded)
	b.wantProcesses("ab")
}
