package jobs

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

func (b bench) startBatch(total int) string {
	b.t.Helper()
	id, videos := b.openBatch(total, "")
	b.add(id, videos...)
	return id
}

func TestATaskTracksSeveralVideosAndOneCanBeCancelled(t *testing.T) {
	b, c := clusterBench(t, 1)
	id := b.startBatch(5)
	b.tracks(id + ".1")
	b = b.restart()
	b.must(b.Cancel(id + ".3"))
	b.ends(id+".3", room.Cancelled)
	b.write("gate", "")
	if job := b.ends(id, room.Failed); job.Batch.Succeeded != 4 {
		t.Errorf("got %+v, want the other four tracked", job.Batch)
	}
	b.wantTally(4)
	c.wantSubmitted(t, 1)
}

func TestTheVideosBehindACancelledOneAreTracked(t *testing.T) {
	b, _ := clusterBench(t, 1)
	id := b.startBatch(3)
	b.tracks(id + ".1")
	b.must(b.Cancel(id + ".1"))
	b.ends(id+".1", room.Cancelled)
	b.write("gate", "")
	if job := b.ends(id, room.Failed); job.Batch.Succeeded != 2 {
		t.Errorf("got %+v, want the other two tracked", job.Batch)
	}
}

func TestATimeLimitThatWasSharedCostsNoVideo(t *testing.T) {
	b, c := clusterBench(t, 1)
	id, videos := b.openBatch(3, "")
	b.write("0.mp4", "stand_in: {tally: tally}")
	b.add(id, videos...)
	b.tracks(id + ".2")
	c.endAll(cluster.TimedOut)
	c.awaitTasks(t, 1, cluster.TimedOut)
	b.write("gate", "")
	b.ends(id, room.Succeeded)
}

func TestWhatIsCancelledInTheClusterIsNotSubmittedAgain(t *testing.T) {
	for name, as := range map[string]cluster.State{"listed": cluster.Cancelled, "dropped": cluster.Dropped} {
		t.Run(name, func(t *testing.T) {
			b, c := clusterBench(t, 2)
			c.change(func() { c.closed = true })
			id := b.startBatch(2*maxTaskVideos + 3)
			c.awaitTasks(t, 2, cluster.Waiting)
			c.endAll(as)
			if job := b.ends(id, room.Failed); job.Batch.Cancelled != job.Batch.Total {
				t.Errorf("got %+v, want all cancelled", job.Batch)
			}
			c.wantSubmitted(t, 2)
		})
	}
}

func TestABatchGoesOnUnderALimitOnJobs(t *testing.T) {
	b, c := clusterBench(t, 8)
	c.change(func() { c.room = 2 })
	single, id := b.submit(sleeper), b.startBatch(16)
	b.tracks(id + ".1")
	b.write("gate", "")
	b.ends(single, room.Succeeded)
	b.ends(id, room.Succeeded)
	b.wantTally(16)
	if got := c.submitted(); !slices.Equal(got[:4], []int{1, 4, 2, 1}) {
		t.Errorf("the submissions had %v tasks, want the array halved until it fits", got)
	}
}

func TestABatchThatHasStartedSaysWhyItWaits(t *testing.T) {
	b, c := clusterBench(t, 1)
	id, videos := b.openBatch(2, "")
	b.write("gate", "")
	b.add(id, videos[0])
	b.ends(id+".1", room.Succeeded)
	c.change(func() { c.away = true })
	b.add(id, videos[1])
	b.waitsFor(id, errAway.Error())
	c.change(func() { c.away = false })
	if job := b.ends(id, room.Succeeded); job.Reason != "" {
		t.Errorf("the reason %q has stayed", job.Reason)
	}
}

func TestRefusalsSlowTheSubmissionsAndSuccessesRestoreThem(t *testing.T) {
	g := &gate{tasks: maxArray}
	g.refused(cluster.ErrFull, 8, firstPause)
	if g.tasks != 4 || !g.opens.IsZero() {
		t.Errorf("got %+v, want half of the tasks at once", g)
	}
	var pauses []int
	for range 7 {
		g.refused(cluster.ErrFull, 1, firstPause)
		pauses = append(pauses, int(g.pause.Seconds()))
	}
	if want := []int{2, 4, 8, 16, 32, 60, 60}; !slices.Equal(pauses, want) {
		t.Errorf("paused for %v s, want %v", pauses, want)
	}
	g.expectRoom(firstPause)
	if left := time.Until(g.opens); left > firstPause {
		t.Errorf("%v of the pause are left after a task has ended", left)
	}
	var sizes []int
	for range 12 {
		g.passed()
		sizes = append(sizes, g.tasks)
	}
	if want := []int{1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1000, 1000}; !slices.Equal(sizes, want) {
		t.Errorf("the arrays grew as %v, want %v", sizes, want)
	}
}

func TestHowVideosAreSharedAmongTasks(t *testing.T) {
	for _, c := range []struct {
		videos int
		bytes  int64
		want   []int
	}{
		{3, 1 << 30, []int{1, 1, 1}},
		{3, 6 << 20, []int{2, 1}},
		{6, 1 << 20, []int{4, 2}},
		{22, 1 << 30, []int{6, 6, 6, 4}},
		{500, 1 << 30, []int{32, 32, 32, 32}},
	} {
		b := &batch{job: &job{queue: &Queue{cfg: Config{MaxJobs: 4}}}}
		for range c.videos {
			b.pending = append(b.pending, &job{rec: record{InputBytes: c.bytes}})
		}
		var got []int
		for _, videos := range b.nextTasks(4) {
			got = append(got, len(videos))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%d videos of %d bytes gave tasks of %v, want %v", c.videos, c.bytes, got, c.want)
		}
	}
}

func TestAJobTakesThePlaceOfABatchsWaitingTask(t *testing.T) {
	b, c := clusterBench(t, 2)
	c.change(func() { c.closed = true })
	id := b.startBatch(8)
	c.awaitTasks(t, 2, cluster.Waiting)
	single := b.submit(counted)
	b.waitsFor(single, "is pending")
	c.awaitTasks(t, 1, cluster.Cancelled)
	b.write("gate", "")
	c.change(func() { c.closed = false })
	b.ends(id, room.Succeeded)
	b.ends(single, room.Succeeded)
	b.wantTally(9)
}

func TestAJobWaitsForOneVideoOfARunningTask(t *testing.T) {
	b, _ := clusterBench(t, 1)
	id := b.startBatch(4)
	b.tracks(id + ".1")
	single := b.submit(shell("cat tally"))
	b.await(single, "the recall of the task", func(room.Job) bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.groups[0].recalled
	})
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	b.ends(single, room.Succeeded)
	if before := b.text(single, room.Stdout); before != b.cfg.Dir+"/0.mp4\n" {
		t.Errorf("want only the first video tracked before the job, and got\n%s", before)
	}
	b.wantTally(4)
}

func TestTheCancelOfOneTaskLeavesTheRestOfItsBatch(t *testing.T) {
	b, c := clusterBench(t, 2)
	c.change(func() { c.closed = true })
	id := b.startBatch(2*maxTaskVideos + 3)
	c.awaitTasks(t, 2, cluster.Waiting)
	c.change(func() { c.tasks[0].end(cluster.Cancelled) })
	c.awaitTasks(t, 2, cluster.Waiting)
	b.await(id, "the cancel of only that task's videos", func(job room.Job) bool { return job.Batch.Cancelled == maxTaskVideos })
}

func TestATaskThatIsEndingOrIsNewerDoesNotSaveItsBatch(t *testing.T) {
	b, c := clusterBench(t, 3)
	c.change(func() { c.closed = true })
	id := b.startBatch(3*maxTaskVideos + 3)
	c.awaitTasks(t, 3, cluster.Waiting)
	b.waitsFor(id, "is pending")
	c.change(func() {
		c.tasks[0].end(cluster.Cancelled)
		c.tasks[1].state = cluster.Ending
		c.tasks[2].state = cluster.Ending
	})
	b.ends(fmt.Sprint(id, ".", maxTaskVideos), room.Cancelled)
	b.mu.Lock()
	b.groups[1].submitted = time.Now()
	b.mu.Unlock()
	c.change(func() { c.tasks[2].state = cluster.Waiting })
	c.change(func() { c.tasks[1].state = cluster.Cancelled })
	b.ends(fmt.Sprint(id, ".", 3*maxTaskVideos+3), room.Cancelled)
	c.wantSubmitted(t, 3)
}
