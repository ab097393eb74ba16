package gui

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// work does what one child process of SLEAP was started for. present ends with that process, or with ctx.
func (s *session) work(ctx, present context.Context, child *caller, c command) {
	j := &job{session: s, record: &record{}, child: child, print: func(line string) { child.print(safetext.Line(line)) }}
	defer j.release()
	defer j.disconnect()
	err := j.start(ctx, present, c)
	if err == nil {
		err = j.see(present)
	}
	switch {
	case err == nil:
		child.exit(0)
	case present.Err() != nil:
		j.print = func(line string) { s.Notef("%s", line) }
		if s.wasCancel(ctx, present) {
			j.withdraw(ctx)
		} else {
			j.leave()
		}
	default:
		lines := explain(err)
		for _, line := range lines {
			j.print(line)
		}
		s.news.setStatus(lines[0])
		s.box(lines)
		child.exit(1)
	}
}

// start stages and submits the job.
func (j *job) start(ctx, present context.Context, c command) error {
	o, err := c.order()
	if err != nil {
		return err
	}
	j.Kind = o.spec.Kind
	j.Project = o.project
	j.Target = o.target
	if o.config != nil {
		j.Model = o.config.Model()
		j.Settings = o.config.LocalSettings(o.spec.Train)
		if j.losses, err = openLossWindow(present, *o.config, &j.tasks); err != nil {
			j.warnf("the loss window cannot be reached, so it stays empty and Stop Early does nothing: %v", err)
		}
	}
	o.spec.Slurm = j.Slurm
	o.spec.Retries = j.Retries
	j.sayf("looking for a worker")
	if err := j.chooseWorker(present, o.spec); err != nil {
		return err
	}
	j.Room = j.Client.Room
	j.Worker = j.conn.Info().Worker.Name
	j.sayf("checking which files worker %s needs", j.Worker)
	stager, err := j.stager("uploading")
	if err != nil {
		return err
	}
	if err := stager.Prepare(present, o.spec); err != nil {
		return err
	}
	if err := present.Err(); err != nil {
		return err
	}
	// Cancel must not cut this short, or a job would run whose id nobody knows.
	submitted, err := j.conn.Submit(ctx, o.spec)
	if errors.Is(err, client.ErrLost) {
		return fault.New(fault.Unreachable, "%w", err).Hint("the job may have been submitted; see `sleap-rtc jobs`")
	}
	if err != nil {
		return err
	}
	j.JobID = submitted.ID
	j.lastWorker.Store(&j.Worker)
	if err := j.create(j.StateDir); err != nil {
		j.warnf("if SLEAP is closed, the result must be fetched by hand, as the job cannot be noted: %v", err)
	}
	return nil
}

// chooseWorker connects as train and track would.
func (j *job) chooseWorker(ctx context.Context, spec room.JobSpec) error {
	stager, err := j.Stager(nil)
	if err != nil {
		return err
	}
	var data []string
	if spec.Track != nil {
		data = []string{spec.Track.DataPath}
	}
	opts := j.Client
	opts.OnStatus = j.onStatus
	stager.Steer(&opts, spec, data)
	j.conn, err = j.connectForJob(ctx, opts)
	return err
}

// wasCancel reports whether the child went first, and neither SLEAP nor the launcher went down along with it.
func (s *session) wasCancel(ctx, present context.Context) bool {
	if !errors.Is(context.Cause(present), errCallerGone) {
		return false
	}
	return pause(ctx, cancelGrace) || s.closed.Load()
}

// withdraw cancels the job, and for a while goes on trying after ctx has ended.
func (j *job) withdraw(ctx context.Context) {
	if j.JobID == "" {
		j.sayf("cancelled before the job started")
		return
	}
	_ = os.RemoveAll(j.incoming())
	j.Cancelled = true
	_ = j.save() // The user has been told if it cannot be kept.
	patient, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cancelTimeout, stop) })()
	j.cancel(patient)
}

func (j *job) cancel(ctx context.Context) {
	err := j.persist(ctx, func() error {
		_, err := j.conn.Cancel(ctx, j.JobID)
		return err
	})
	if err != nil && j.stale {
		j.forget()
		return
	}
	if err != nil && !room.HasCode(err, room.CodeNotFound) {
		j.sayf("job %s is not cancelled yet (%v); the next `sleap-rtc gui` tries again", j.JobID, err)
		return
	}
	j.forget()
	j.sayf("job %s is cancelled", j.JobID)
}

func (j *job) leave() {
	if j.JobID != "" {
		const format = "job %s goes on, on worker %s; the next `sleap-rtc gui %s` brings its result"
		j.print(fmt.Sprintf(format, j.JobID, j.Worker, filepath.Base(j.Project)))
	}
}
