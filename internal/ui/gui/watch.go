package gui

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// watch shows a running job in SLEAP. It outlasts connections, so that nothing is shown twice.
type watch struct {
	*job
	last room.Job
	// printed counts the bytes of output that have been shown.
	printed int64
	lines   map[string]*safetext.Lines
	// epoch is the one that the loss window is in, and finished the last whose losses it has.
	epoch, finished int

	// begun is closed once the trainer can be stopped. Before that, a stop would leave no model.
	begun    chan struct{}
	begin    func()
	stopSent bool
	// run is the model's folder on the worker, and drawn says that it may have new pictures.
	run   atomic.Pointer[string]
	drawn chan struct{}
}

func newWatch(j *job) *watch {
	w := &watch{job: j, epoch: -1, finished: -1, begun: make(chan struct{}), drawn: make(chan struct{}, 1)}
	w.lines = map[string]*safetext.Lines{room.Stdout: {}, room.Stderr: {}}
	w.begin = sync.OnceFunc(func() { close(w.begun) })
	return w
}

// follow returns when the job or the connection has ended.
func (w *watch) follow(ctx context.Context) (room.Job, error) {
	ctx, cancel := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer cancel()
	if w.losses != nil {
		helpers.Go(func() { w.relayStop(ctx) })
		helpers.Go(func() { w.relayPreviews(ctx) })
	}
	return w.conn.Follow(ctx, w.JobID, client.Follower{
		Output:   w.output,
		State:    func(job room.Job) { w.state(ctx, job) },
		Progress: func(p room.Progress) { w.progress(ctx, p) },
	})
}

func (w *watch) output(out room.Output) error {
	data := out.Bytes()
	seen := min(max(w.printed-out.Offset, 0), int64(len(data)))
	w.printed = max(w.printed, out.Offset+int64(len(data)))
	if lines := w.lines[out.Stream]; lines != nil && w.child != nil {
		for _, line := range lines.Add(data[seen:]) {
			w.print(line)
		}
	}
	return nil
}

func (w *watch) state(ctx context.Context, job room.Job) {
	before := w.last
	w.last = job
	w.report(room.JobEvent(job))
	for _, warning := range job.Warnings {
		if !slices.Contains(before.Warnings, warning) {
			w.warnf("%s", warning)
		}
	}
	if len(job.Steps) > 0 && job.Steps[0].Result != "" {
		w.run.Store(&job.Steps[0].Result)
	}
	switch {
	case job.State == room.Queued && (before.State != room.Queued || job.Reason != before.Reason):
		w.sayf("job %s is waiting on worker %s: %s", job.ID, w.Worker, cmp.Or(job.Reason, "it is in the queue"))
	case job.State == room.Running && before.State != room.Running:
		w.sayf("job %s is running on worker %s", job.ID, w.Worker)
	}
	if w.losses != nil && job.Progress != nil {
		w.begin()
		w.catchUp(ctx, job.Progress.Epoch+1)
	}
	if job.State.Ended() && w.child != nil {
		for _, line := range slices.Concat(w.lines[room.Stdout].Flush(), w.lines[room.Stderr].Flush()) {
			w.print(line)
		}
	}
}

func (w *watch) progress(ctx context.Context, p room.Progress) {
	w.report(room.ProgressEvent(w.JobID, p))
	if p.Event == room.FramesEvent {
		w.showFrames(p)
		return
	}
	w.begin()
	w.news.setStatus("job " + w.JobID + " on worker " + w.Worker + ": " + epochText(p))
	if w.losses != nil {
		w.catchUp(ctx, p.Epoch)
		w.plot(p)
	}
}

func (w *watch) report(e room.Event) {
	if w.OnEvent != nil {
		w.OnEvent(e)
	}
}

// showFrames prints the line that moves the bar of the inference dialog.
func (w *watch) showFrames(p room.Progress) {
	if w.child == nil || p.TotalFrames == 0 {
		return
	}
	line, _ := json.Marshal(map[string]any{"n_processed": p.Frames, "n_total": p.TotalFrames, "rate": p.Rate, "eta": p.SecondsLeft})
	w.child.print(string(line))
}

func (w *watch) plot(p room.Progress) {
	inEpoch := p.Event != sleap.TrainBegin && p.Event != sleap.TrainEnd
	if inEpoch && p.Epoch <= w.finished {
		return
	}
	w.losses.show(p, inEpoch && p.Epoch != w.epoch)
	if inEpoch {
		w.epoch = p.Epoch
	}
	if p.Event == room.EpochEnd {
		w.finished = p.Epoch
	}
	// The trainer draws after it has reported the end of an epoch.
	if p.Event == room.EpochEnd || p.Event == sleap.EpochBegin {
		select {
		case w.drawn <- struct{}{}:
		default:
		}
	}
}

// catchUp plots the epochs before one, if an outage has left them out.
func (w *watch) catchUp(ctx context.Context, before int) {
	var page room.MetricsReply
	for offset := 0; w.finished+1 < before; offset += len(page.Epochs) {
		page = room.MetricsReply{}
		if w.conn.Call(ctx, room.TypeJobMetrics, room.MetricsRequest{JobID: w.JobID, Offset: offset}, &page) != nil {
			return
		}
		for _, p := range page.Epochs {
			if p.Epoch < before {
				w.plot(p)
			}
		}
		if !page.More || len(page.Epochs) == 0 {
			return
		}
	}
}

func (w *watch) relayStop(ctx context.Context) {
	for _, awaited := range []chan struct{}{w.losses.stop, w.begun} {
		select {
		case <-awaited:
		case <-ctx.Done():
			return
		}
	}
	if w.stopSent {
		return
	}
	_, err := w.conn.Stop(ctx, w.JobID)
	w.stopSent = err == nil
	if err != nil && ctx.Err() == nil {
		w.warnf("Stop Early has not reached the worker: %v", err)
	}
}

func (w *watch) relayPreviews(ctx context.Context) {
	for {
		select {
		case <-w.drawn:
		case <-ctx.Done():
			return
		}
		if run := w.run.Load(); run != nil && fetchPreviews(ctx, w.conn, *run, w.Target) {
			w.losses.rereadPictures()
		}
	}
}
