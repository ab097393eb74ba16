package jobs

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// leaver is the author whose key of time 1 counts as revoked once the switch is set.
var leaver = Author{Name: "user1", Invited: 1}

func (b bench) withRevocation() (bench, *atomic.Bool) {
	var revoked atomic.Bool
	b.Close()
	cfg := b.cfg
	cfg.Revoked = func(name string, invited int64) bool { return revoked.Load() && leaver == Author{name, invited} }
	return openBench(b.t, cfg), &revoked
}

func TestARevocationCancelsOnlyItsOwnQueuedJobs(t *testing.T) {
	b, revoked := newBench(t, oneAtATime).withRevocation()
	running := b.must(b.SubmitAs(shell("sleep 600"), leaver, "")).ID
	queued := b.must(b.SubmitAs(shell("true"), leaver, "")).ID
	claimed := b.submit(shell("true"))
	invitedAgain := b.must(b.SubmitAs(shell("true"), Author{leaver.Name, 2}, "")).ID
	revoked.Store(true)
	b.CancelRevoked()
	cancelled, goOn := b.AfterRevocation(func(name string) bool { return name == leaver.Name })
	if !slices.Equal(cancelled, []string{queued}) || len(goOn) != 1 || goOn[0].ID != running {
		t.Errorf("cancelled %q and left %+v, want %s and %s", cancelled, goOn, queued, running)
	}
	b.must(b.Cancel(running))
	b.ends(claimed, room.Succeeded)
	b.ends(invitedAgain, room.Succeeded)
}

func (b bench) openLeaversBatch() string {
	spare, videos := b.openBatch(3, "")
	b.must(b.Cancel(spare))
	track := &room.TrackSpec{ModelPaths: []string{"model"}}
	spec := room.JobSpec{Kind: room.JobBatch, Track: track, Batch: &room.BatchSpec{Name: "day", Total: 3}}
	id := b.must(b.SubmitAs(spec, leaver, "")).ID
	b.add(id, videos...)
	b.tracks(id + ".1")
	return id
}

func TestARevokedBatchStartsNoMoreVideos(t *testing.T) {
	b, revoked := sleapBench(t).withRevocation()
	id := b.openLeaversBatch()
	revoked.Store(true)
	b.CancelRevoked()
	b.write("gate", "")
	if job := b.ends(id, room.Stopped); job.Batch.Succeeded != 1 || job.EndedBy != byRevocation {
		t.Errorf("got %+v, ended by %q; want only the running video done", job.Batch, job.EndedBy)
	}
}

func TestWhatWasRevokedWhileTheWorkerWasAwayDoesNotStart(t *testing.T) {
	b, revoked := sleapBench(t).withRevocation()
	id := b.openLeaversBatch()
	b.Close()
	revoked.Store(true)
	b.write("gate", "")
	b = b.restart()
	if job := b.ends(id, room.Cancelled); job.Batch.Succeeded != 0 {
		t.Errorf("got %+v, want no video done", job.Batch)
	}
}

func TestWhatRunningJobsUse(t *testing.T) {
	b := sleapBench(t)
	wantUsers := func(want map[string]string) {
		t.Helper()
		for path, id := range want {
			if job, _ := b.UserOf(filepath.Join(b.cfg.Dir, path)); job.ID != id {
				t.Errorf("%s is used by %q, want %q", path, job.ID, id)
			}
		}
	}
	b.check(os.MkdirAll(filepath.Join(b.cfg.Dir, "models", "earlier"), 0o700))
	train := b.submit(training(room.TrainSpec{RunName: "run"}, configOf("centroid", "hold: true")))
	b.tracks(train)
	wantUsers(map[string]string{
		"labels.slp": train, "models": train, "models/run": train, "models/run/best.ckpt": train,
		"models/earlier": "", "models/ru": "",
	})
	b.must(b.Cancel(train))
	b.ends(train, room.Cancelled)

	batch := b.openLeaversBatch()
	wantUsers(map[string]string{"models/run": "", "model/best.ckpt": batch, "0.mp4": batch + ".1", "predictions": batch})
}

func TestATrainingUsesTheVideosOfItsLabels(t *testing.T) {
	b := sleapBench(t)
	b.write("three.slp", b.read(b.sample("three.slp")))
	spec := room.TrainSpec{Labels: "three.slp"}
	for i, stored := range []string{"day1/cam.mp4", "/data/a/cam.mp4", "C:/Mäuse/spare.avi"} {
		link := room.VideoLink{Labels: spec.Labels, Stored: stored, Path: b.write(fmt.Sprint(i, ".mp4"), "")}
		spec.Videos = append(spec.Videos, link)
	}
	id := b.submit(training(spec, configOf("centroid", "hold: true")))
	for _, video := range spec.Videos {
		if job, _ := b.UserOf(video.Path); job.ID != id {
			t.Errorf("%s is used by %q, want %s", video.Path, job.ID, id)
		}
	}
}
