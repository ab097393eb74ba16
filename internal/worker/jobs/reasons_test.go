package jobs

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

func TestAKillBehindAWrapperIsReadAsOne(t *testing.T) {
	testenv.NotOnWindows(t, "no exit code stands for a signal")
	b := sleapBench(t)
	b = b.wrapped(`[ "$1" = train ] && { sh -c 'kill -KILL $$'; exit $?; }`)
	job := b.ends(b.submit(training(room.TrainSpec{}, configOf("centroid", ""))), room.Failed)
	if *job.ExitCode != 137 || !strings.Contains(job.Reason, "ended by SIGKILL") || job.Hint != task.KilledHint {
		t.Errorf("want the kill and its hint, got code %d, %q, %q", *job.ExitCode, job.Reason, job.Hint)
	}
}

func TestABatchKeepsItsVideosHintsAndIsRetriedWithChanges(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(4, "")
	b.write("gate", "")
	for i, failure := range []string{"lock", "memory", "memory"} {
		b.write(fmt.Sprintf("%d.mp4", i), "stand_in: {fail: "+failure+"}")
	}
	b.add(id, videos...)
	hint := b.ends(id, room.Failed).Hint
	if !strings.HasPrefix(hint, "for 2 of them, the GPU ran out of memory: try a smaller --batch-size") {
		t.Errorf("want the commonest hint first, got %q", hint)
	}
	if log := b.text(id, room.Stdout); strings.Count(log, "try a smaller") != 2 || !strings.Contains(log, "close it in SLEAP") {
		t.Errorf("want each video's hint on its line, got %s", log)
	}

	for i := range 3 {
		b.write(fmt.Sprintf("%d.mp4", i), "")
	}
	retry := b.must(b.RetryAs(room.RetryRequest{JobID: id, Options: map[string]string{"batch-size": "2"}}, Author{}, ""))
	if status := b.ends(retry.ID, room.Succeeded).Batch; status.Skipped != 1 {
		t.Errorf("want the video that was done skipped, got %+v", status)
	}
	if flags := b.read(b.must(b.Get(retry.ID + ".2")).Steps[0].Result); !strings.Contains(flags, `"--batch_size":["2"]`) {
		t.Errorf("want the new batch size, and sleap-nn saw %s", flags)
	}
}

func TestAStalledVideoShowsInItsBatchAndDoesNotOutlastAStop(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(1, "")
	b.add(id, videos...)
	b.tracks(id + ".1")
	member, err := b.find(id + ".1")
	b.check(err)
	step := member.snapshot().Steps[0]
	step.Stall = &room.Stall{Seconds: 660, LongestPause: 2}
	newReplay(member).apply(runner.Entry{Step: &step})

	const said = "no progress for 11 min; its longest pause before was 2 s"
	if job := b.must(b.Get(id)); job.Batch.Stalled != 1 || !strings.Contains(b.text(id, room.Stdout), said) {
		t.Errorf("want the batch to tell of the stall, got %+v and %q", job.Batch, b.text(id, room.Stdout))
	}
	if running := b.Status().Running; len(running) != 1 || running[0].Stall == nil {
		t.Errorf("want the stall in the status, got %+v", running)
	}
	b.must(b.Stop(id))
	if status := b.ends(id, room.Stopped).Batch; status.Stalled != 0 {
		t.Errorf("want no stall left, got %+v", status)
	}
}
