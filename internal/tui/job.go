package tui

import (
	"context"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// jobView is the log and the losses of the selected job.
type jobView struct {
	scope
	id, worker string
	lines      []string
	streams    map[bool]*safetext.Lines // by whether it is stderr
	back       int                      // lines scrolled up from the end
	zoomed     bool
	epochs     []room.Progress
}

func newStreams() map[bool]*safetext.Lines { return map[bool]*safetext.Lines{false: {}, true: {}} }

func (u *UI) selectJob(s *session, row joblist.Row) {
	id, c := row.ID, s.list.sourceOf(row).client
	v := &jobView{scope: within(s.ctx), id: id, worker: row.Worker, streams: newStreams()}
	if s.job != nil {
		s.job.cancel()
		v.zoomed = s.job.zoomed
	}
	s.job = v
	fresh := make(chan struct{}, 1)
	u.start(v.ctx, func(ctx context.Context) error {
		defer close(fresh)
		_, err := c.Follow(ctx, id, client.Follower{
			Output: func(out room.Output) error {
				u.apply(ctx, func() { v.add(out) })
				return nil
			},
			Progress: func(p room.Progress) {
				if p.Event == room.EpochEnd {
					nudge(fresh)
				}
			},
		})
		return err
	})
	u.tasks.Go(func() { u.followEpochs(c, v, fresh) })
}

func (v *jobView) add(out room.Output) {
	added := v.streams[out.Stream == room.Stderr].Add(out.Bytes())
	v.lines = append(v.lines, added...)
	v.lines = v.lines[max(0, len(v.lines)-maxLogLines):]
	if v.back > 0 { // What the user is reading stays put.
		v.back = clamp(v.back+len(added), len(v.lines))
	}
}

// log returns the lines with the unfinished ones, such as a progress bar, last.
func (v *jobView) log() []string {
	lines := slices.Clip(v.lines)
	for _, stderr := range []bool{false, true} {
		peek := *v.streams[stderr]
		lines = append(lines, peek.Flush()...)
	}
	return lines
}

// followEpochs reads the worker's record rather than the events, which an outage
// may skip. It reads once more when fresh is closed, at the job's end.
func (u *UI) followEpochs(c *client.Client, v *jobView, fresh <-chan struct{}) {
	for have, running := 0, true; have < maxEpochs; {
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
		case _, running = <-fresh:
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
func (u *UI) askToEnd(s *session, job joblist.Row, verb, effect string, end func(context.Context, string) (room.Job, error)) {
	if s.list.sourceOf(job).readOnly {
		u.say("this token is read-only")
		return
	}
	if job.State.Ended() {
		u.say("%s has already ended", job.ID)
		return
	}
	u.question = verb + " " + job.ID + " " + effect + "?"
	u.yes = func() {
		u.start(s.ctx, func(ctx context.Context) error {
			_, err := end(ctx, job.ID)
			return err
		})
	}
}
