package jobs

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// signalRunner returns once the signal has ended the job's runner.
func (b bench) signalRunner(id string, sig os.Signal) {
	b.t.Helper()
	j, err := b.find(id)
	b.check(err)
	process := j.runner.Load()
	b.check(process.Signal(sig))
	b.dies(process.PID)
}

// systemd signals all processes of a service at once, and a runner may be quicker than the worker.
func TestABatchLosesNoVideoWhenItsRunnerIsShutDownFirst(t *testing.T) {
	testenv.NotOnWindows(t, "there is no SIGTERM for a whole service")
	b := sleapBench(t)
	id, videos := b.openBatch(1, "")
	b.add(id, videos...)
	b.tracks(id + ".1")
	b.signalRunner(id+".1", syscall.SIGTERM)
	time.Sleep(100 * time.Millisecond) // The worker hears of it before its own signal.
	b = b.restart()
	b.write("gate", "")
	b.ends(id, room.Succeeded)
}

func TestACrashWhileAJobIsResetLosesNoOutput(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	id := b.ends(b.submit(shell("test -e ran && echo second || echo first; touch ran")), room.Succeeded).ID
	b.Close()

	// The worker has cleared the folder for a new runner, and died before it saved the record.
	j, err := b.find(id)
	b.check(err)
	b.check(runner.Reset(j.dir))
	j.updateQuietly(func(rec *record) { rec.Job.State = room.Running })

	b = openBench(t, b.cfg)
	b.ends(id, room.Succeeded)
	if got := b.text(id, room.Stdout); got != "first\nsecond\n" {
		t.Errorf("the output is %q", got)
	}
}

func TestACrashWhileABatchIsCancelledEndsItsRunningVideos(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(1, "")
	b.add(id, videos...)
	b.tracks(id + ".1")
	b.Close()

	// The worker has noted the cancel, and died before it told the video's runner.
	member, err := b.find(id + ".1")
	b.check(err)
	member.parent.updateQuietly(func(rec *record) { rec.Closed = room.Cancelled })
	b.check(runner.Prepare(member.dir))
	child, err := runner.Start(member.dir, os.Environ())
	b.check(err)
	defer child.Wait()
	go child.Listen(func(runner.Entry) {})
	defer b.write("gate", "")
	testenv.Eventually(t, "a runner", func() bool { return runner.Taken(member.dir) })

	openBench(t, b.cfg).ends(id, room.Cancelled)
}

func TestAnExpiredBatchLeavesNoVideoWaitingForTheDisk(t *testing.T) {
	b := sleapBench(t)
	b.write("gate", "")
	id, videos := b.openBatch(1, "")
	b.add(id, videos...)
	b.ends(id, room.Succeeded)
	b.Close()

	member, err := b.find(id + ".1")
	b.check(err)
	member.rememberUnsaved(syscall.ENOSPC)
	b.discard([]*job{member.parent.job})
	if _, waits := b.unsaved.Load(member); waits {
		t.Error("the worker goes on trying to save a video whose folder is gone")
	}
}

func TestBatchesSideBySideKeepTheirRelinkedLabelsApart(t *testing.T) {
	b := sleapBench(t)
	b.cfg.MaxJobs, b.cfg.SleapPython = 2, b.cfg.SleapNN
	b = b.restart()
	b.write("model/best.ckpt", "")
	var ids []string
	for _, name := range []string{"a", "b"} {
		// The stand-in's Python appends a note, which --- keeps out of the settings.
		b.write(name+".slp", "stand_in: {until: "+name+".gate}\n---")
		id := b.submit(room.JobSpec{
			Kind:  room.JobBatch,
			Track: &room.TrackSpec{ModelPaths: []string{"model"}, PrefixMap: map[string]string{"/old": "model"}},
			Batch: &room.BatchSpec{Name: "day", Total: 1},
		})
		b.add(id, room.BatchVideo{Name: name, SaveAs: name + ".predictions.slp", DataPath: name + ".slp"})
		b.tracks(id + ".1")
		ids = append(ids, id)
	}
	b.write("a.gate", "")
	results := b.ends(ids[0], room.Succeeded).Batch.Results
	if copies, _ := filepath.Glob(filepath.Join(results, ".*", "*.slp")); len(copies) != 1 || filepath.Base(copies[0]) != "b.slp" {
		t.Errorf("after the first batch, the relinked labels are %v", copies)
	}
}
