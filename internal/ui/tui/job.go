package tui

import (
	"context"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// jobView is the log and the losses of the selected job.
type jobView struct {
	scope
	id, worker string
	lines      []string
	// stdout and stderr each hold the line that is not yet finished.
	stdout, stderr safetext.Lines
	scrolledUp     int // lines from the end
	zoomed         bool
	epochs         []room.Progress
}

func (u *UI) selectJob(s *session, row joblist.Row) {
	c := s.list.sourceOf(row).client
	v := &jobView{scope: newScope(s.ctx), id: row.ID, worker: row.Worker}
	if s.job != nil {
		s.job.cancel()
		v.zoomed = s.job.zoomed
	}
	s.job = v
	epochEnded := make(chan struct{}, 1)
	u.start(v.ctx, func(ctx context.Context) error {
		defer close(epochEnded)
		_, err := c.Follow(ctx, row.ID, client.Follower{
			Output: func(out room.Output) error {
				u.apply(ctx, func() { v.add(out) })
				return nil
			},
			Progress: func(p room.Progress) {
				if p.Event == room.EpochEnd {
					signal(epochEnded)
				}
			},
		})
		return err
	})
	u.tasks.Go(func() { u.followEpochs(c, v, epochEnded) })
}

func (v *jobView) add(out room.Output) {
	stream := &v.stdout
	if out.Stream == room.Stderr {
		stream = &v.stderr
	}
	added := stream.Add(out.Bytes())
	v.lines = append(v.lines, added...)
	v.lines = v.lines[max(0, len(v.lines)-maxLogLines):]
	if v.scrolledUp > 0 { // What the user is reading stays put.
		v.scrolledUp = clamp(v.scrolledUp+len(added), len(v.lines))
	}
}

// log returns the lines with the unfinished ones, such as a progress bar, last.
func (v *jobView) log() []string {
	lines := slices.Clip(v.lines)
	// Flush empties a stream, so it gets a copy.
	for _, stream := range []safetext.Lines{v.stdout, v.stderr} {
		lines = append(lines, stream.Flush()...)
	}
	return lines
}

// followEpochs reads the worker's record rather than the events, which an outage
// may skip. It reads once more when epochEnded is closed, at the job's end.
func (u *UI) followEpochs(c *client.Client, v *jobView, epochEnded <-chan struct{}) {
	have := 0
	running := true
	for have < maxEpochs {
		var page room.MetricsReply
		if c.Call(v.ctx, room.TypeJobMetrics, room.MetricsRequest{JobID: v.id, Offset: have}, &page) != nil {
			return // The log's task reports what is wrong.
		}
		have += len(page.Epochs)
		if len(page.Epochs) > 0 {
			u.apply(v.ctx, func() { v.epochs = append(v.epochs, page.Epochs...) })
			if page.More {
				continue
			}
		}
		if !running {
			return
		}
		select {
		case _, running = <-epochEnded:
		case <-time.After(pollInterval):
		}
	}
}

// lastModel returns the epochs of the model that was trained last.
func (v *jobView) lastModel() []room.Progress {
	first := len(v.epochs)
	for first > 0 && v.epochs[first-1].Step == v.epochs[len(v.epochs)-1].Step {
		first--
	}
	return v.epochs[first:]
}

// askToEnd has the user confirm a stop or a cancel of the selected job.
func (u *UI) askToEnd(s *session, job joblist.Row, verb, effect, frameType string) {
	if s.list.sourceOf(job).readOnly {
		u.showNotice("this token is read-only")
		return
	}
	if job.State.Ended() {
		u.showNotice("%s has already ended", job.ID)
		return
	}
	c := s.list.sourceOf(job).client
	force := func(ctx context.Context) error {
		_, err := c.End(ctx, frameType, job.ID, true)
		return err
	}
	end := func(ctx context.Context) error {
		_, err := c.End(ctx, frameType, job.ID, false)
		if !room.HasCode(err, room.CodeNotYours) {
			return err
		}
		u.apply(ctx, func() {
			u.question = job.ID + " was started by " + job.By + ", not with your key. " + verb + " it all the same?"
			u.onYes = func() { u.start(s.ctx, force) }
		})
		return nil
	}
	u.question = verb + " " + job.ID + " " + effect + "?"
	u.onYes = func() { u.start(s.ctx, end) }
}
