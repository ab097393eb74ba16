package jobs

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// openBatch writes videos that are tracked once the file "gate" exists, and opens a batch for them.
func (b bench) openBatch(total int, key string) (id string, videos []room.BatchVideo) {
	b.t.Helper()
	if _, err := os.Stat(filepath.Join(b.cfg.Dir, "model")); err != nil {
		b.write("model/best.ckpt", "")
		for i := range total {
			b.write(fmt.Sprintf("%d.mp4", i), "stand_in: {until: gate, tally: tally}")
		}
	}
	for i := range total {
		name := fmt.Sprintf("%d.mp4", i)
		videos = append(videos, room.BatchVideo{Name: name, SaveAs: fmt.Sprintf("%d.predictions.slp", i), DataPath: name})
	}
	return b.submit(room.JobSpec{
		Kind:  room.JobBatch,
		Track: &room.TrackSpec{ModelPaths: []string{"model"}},
		Batch: &room.BatchSpec{Name: "day", Total: total, Key: key},
	}), videos
}

func (b bench) add(id string, videos ...room.BatchVideo) room.Job {
	b.t.Helper()
	return b.must(b.Add(room.BatchAdd{JobID: id, Videos: videos}))
}

func (b bench) tracks(member string) {
	b.t.Helper()
	b.await(member, "a frame", func(job room.Job) bool { return job.Progress != nil })
}

func (b bench) tally() int { return strings.Count(b.read(b.cfg.Dir, "tally"), "\n") }

func TestABatchStartsEarlyAndIsJoinedAgain(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(3, "same command")
	b.add(id, videos[0])
	b.tracks(id + ".1")

	// The same command joins the batch. Another one waits for the videos that both have.
	if again, _ := b.openBatch(3, "same command"); again != id {
		t.Errorf("the same command made the batch %s beside %s", again, id)
	}
	b.add(id, videos...)
	other, _ := b.openBatch(2, "another")
	b.add(other, videos[:2]...)
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	b.ends(other, room.Succeeded)
	if b.tally() != 3 {
		t.Errorf("sleap-nn ran on\n%s", b.read(b.cfg.Dir, "tally"))
	}
}

func TestABatchLosesNoVideoToARestart(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(3, "")
	b.add(id, videos[:2]...)
	b.tracks(id + ".1")
	b = b.restart()
	b.write("gate", "")
	b.add(id, videos[2])
	job := b.ends(id, room.Succeeded)
	results, _ := filepath.Glob(filepath.Join(job.Batch.Results, "*.slp"))
	want := room.BatchStatus{Total: 3, Added: 3, Succeeded: 3, Results: job.Batch.Results}
	want.Summary = filepath.Join(want.Results, "summary.csv")
	if *job.Batch != want || len(results) != 3 {
		t.Errorf("%+v, with %v", job.Batch, results)
	}
	b = b.restart()
	if after := b.must(b.Get(id)); *after.Batch != *job.Batch {
		t.Errorf("a restart made it %+v", after.Batch)
	}
}

func TestABatchGivesWayToOtherJobs(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(4, "")
	b.add(id, videos...)
	train := b.submit(training(room.TrainSpec{}, configOf("centroid", "")))
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	if last := b.must(b.Get(id + ".4")); b.ends(train, room.Succeeded).Started > last.Started {
		t.Error("the training waited for the whole batch")
	}
}

func TestStopFinishesTheRunningVideoAndCancelDoesNot(t *testing.T) {
	for state, succeeded := range map[room.JobState]int{room.Stopped: 1, room.Cancelled: 0} {
		t.Run(string(state), func(t *testing.T) {
			b := sleapBench(t)
			id, videos := b.openBatch(4, "")
			b.add(id, videos[:3]...)
			b.tracks(id + ".1")
			b.must(b.End(id, state, ""))
			if _, err := b.Add(room.BatchAdd{JobID: id, Videos: videos}); !room.HasCode(err, room.CodeConflict) {
				t.Errorf("an ended batch took a video: %v", err)
			}
			if state == room.Stopped {
				b.write("gate", "")
			}
			if job := b.ends(id, state); job.Batch.Succeeded != succeeded || job.Batch.Cancelled != 3-succeeded {
				t.Errorf("%+v", job.Batch)
			}
			b.write("gate", "")
			retry := b.ends(b.must(b.Retry(id, "", "")).ID, room.Succeeded)
			if retry.Batch.Skipped != succeeded || retry.RetryOf != id || !strings.Contains(retry.Warnings[0], "1 videos never reached") {
				t.Errorf("%+v, %+v", retry, retry.Batch)
			}
		})
	}
}

func TestAVideoThatCannotBeTrackedFailsAlone(t *testing.T) {
	b := sleapBench(t)
	b.write("gate", "")
	id, videos := b.openBatch(5, "")
	videos[1].SaveAs = "../../out.predictions.slp"
	videos[2].DataPath = filepath.Join(t.TempDir(), "outside.mp4")
	videos[3].Failure = "it could not be read"
	before := time.Now()
	b.add(id, videos[:3]...)
	b.closeForsakenBatches(before.Add(24 * time.Hour))
	b.add(id, videos[3])
	b.closeForsakenBatches(time.Now().Add(24*time.Hour + time.Millisecond))
	job := b.ends(id, room.Failed)
	for _, want := range []string{"0.mp4: tracked", "cannot be the name", "outside the mounts", "could not be read"} {
		if !strings.Contains(b.text(id, room.Stdout), want) {
			t.Errorf("no %q in\n%s", want, b.text(id, ""))
		}
	}
	if job.Reason != "4 of 5 videos were not tracked" || *job.ExitCode != 1 {
		t.Errorf("%+v", job)
	}
}

func TestTheLimitsOfABatch(t *testing.T) {
	b := sleapBench(t)
	testenv.Lower(t, &b.keptMembers, 50_000, 3)
	b.write("gate", "")
	var ids []string
	// The last two batches have just as many videos as are kept.
	for _, total := range []int{2, 2, 1} {
		id, videos := b.openBatch(total, "")
		b.add(id, videos...)
		ids = append(ids, b.ends(id, room.Succeeded).ID)
	}
	b.ends(b.submit(shell("true")), room.Succeeded)
	if _, err := b.Get(ids[0]); err == nil || b.must(b.Get(ids[1]+".2")).Name != "1.mp4" {
		t.Error("the wrong batch was forgotten")
	}

	open, _ := b.openBatch(2, "")
	b.add(open, make([]room.BatchVideo, 1000)...)
	_, flood := b.Add(room.BatchAdd{JobID: open, Videos: make([]room.BatchVideo, 1001)})
	spec := room.JobSpec{
		Kind:  room.JobBatch,
		Track: &room.TrackSpec{ModelPaths: []string{"model"}},
		Batch: &room.BatchSpec{Name: "year", Total: 20_000},
	}
	b.submit(spec)
	spec.Batch = &room.BatchSpec{Name: "year", Total: 20_001}
	_, crowd := b.Submit(spec, "", "")
	if !room.HasCode(crowd, room.CodeTooLarge) || !room.HasCode(flood, room.CodeTooLarge) {
		t.Error(crowd, flood)
	}
}

func TestARetryGoesOnFromTheLastCheckpoint(t *testing.T) {
	for _, byItself := range []bool{true, false} {
		t.Run(fmt.Sprint("by itself: ", byItself), func(t *testing.T) {
			b := sleapBench(t)
			b.write("second.yaml", configOf("centered_instance", "until: gate").Content)
			spec := training(room.TrainSpec{MaxEpochs: new(3)}, configOf("centroid", ""), room.TrainConfig{Path: "second.yaml"})
			if byItself {
				spec.Retries = 1
			}
			id := b.submit(spec)
			first := b.await(id, "the last epoch", func(job room.Job) bool {
				return job.Progress != nil && job.Progress.Step == 1 && job.Progress.Epoch == 2
			})
			b.Close()
			b.write("gate", "")
			b.write("second.yaml", "no longer: what was submitted")
			b = openBench(t, b.cfg)
			if !byItself {
				if cut := b.ends(id, room.Interrupted); !cut.Steps[1].Checkpoint {
					t.Errorf("%+v", cut.Steps)
				}
				id = b.must(b.Retry(id, "", "")).ID
			}
			job := b.ends(id, room.Succeeded)
			metrics, _ := b.Metrics(room.MetricsRequest{JobID: id})
			var epochs []int
			for _, epoch := range metrics.Epochs {
				epochs = append(epochs, epoch.Epoch)
			}
			want := map[bool][]int{true: {0, 1, 2, 0, 1, 2}, false: {2}}[byItself]
			if job.Steps[0].Result != first.Steps[0].Result || !slices.Equal(epochs, want) {
				t.Errorf("epochs %v, in %+v", epochs, job.Steps)
			}
			if _, err := b.Retry(id, "", ""); !room.HasCode(err, room.CodeConflict) {
				t.Errorf("a job that succeeded was retried: %v", err)
			}
		})
	}
}

func TestAWaitingJobIsCheckedAgainAfterARestart(t *testing.T) {
	t.Parallel()
	b := newBench(t, oneAtATime)
	b.printedPID(b.submit(shell("echo $$; exec sleep 600")))
	waiting := b.submit(shell("true"))
	b.cfg.Allow = []string{"cat"}
	if job := b.restart().ends(waiting, room.Failed); !strings.Contains(job.Reason, "does not allow") {
		t.Errorf("%+v", job)
	}
}

// BenchmarkAddVideos reports the time and the memory for each video, which are to be the same at any size.
func BenchmarkAddVideos(bm *testing.B) {
	for _, total := range []int{500, 5000} {
		bm.Run(fmt.Sprint(total), func(bm *testing.B) {
			var took time.Duration
			var held uint64
			for bm.Loop() {
				b := sleapBenchOf(bm)
				id, videos := b.openBatch(total, "")
				before, start := heapInUse(), time.Now()
				for some := range slices.Chunk(videos, 250) {
					b.add(id, some...)
				}
				took, held = time.Since(start), heapInUse()-before
				b.Close()
			}
			bm.ReportMetric(float64(took.Microseconds())/float64(total), "µs/video")
			bm.ReportMetric(float64(held)/float64(total), "B/video")
		})
	}
}

func heapInUse() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}
