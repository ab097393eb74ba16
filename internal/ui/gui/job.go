package gui

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// job is one training or inference, on its way to the worker and back.
type job struct {
	*session
	*record
	// conn is nil while there is no connection.
	conn *client.Client
	// child and losses are nil for a job that an earlier launcher left.
	child  *caller
	losses *lossWindow
	// print adds a line to the terminal, or to the log of SLEAP's inference dialog.
	print func(line string)
}

// sayf tells the user what is going on, in the log and at the bottom of the windows.
func (j *job) sayf(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	j.print(text)
	j.news.setStatus(text)
}

func (j *job) warnf(format string, args ...any) {
	j.print("warning: " + inSleapsWords(fmt.Sprintf(format, args...)))
}

func (j *job) onStatus(status client.Status) {
	switch status {
	case client.Reconnecting:
		j.news.setStatus(offline)
		j.Notef("%s", offline)
	case client.Connected:
		j.news.setStatus("connected again")
		j.Notef("connected again")
	case client.Lost: // The call that fails says so.
	}
}

const offline = "no connection; a job that has started goes on, and we keep trying"

func (j *job) disconnect() {
	if j.conn != nil {
		j.conn.Close()
		j.conn = nil
	}
}

// persist calls do with a client of the job's worker, and again after each outage, however long that lasts.
// Only a stale job is given up.
func (j *job) persist(ctx context.Context, do func() error) (err error) {
	opts := j.Client
	opts.Worker = j.Worker
	opts.OnStatus = j.onStatus
	for tries := 0; ; tries++ {
		if j.conn == nil {
			j.conn, err = j.Connect(ctx, opts)
		}
		if j.conn != nil {
			// A job that is waiting reports nothing that would replace the word of the outage.
			if tries > 0 {
				j.sayf("connected again to worker %s", j.Worker)
			}
			err = do()
		}
		// A transfer that an outage broke names its files, and not the cause.
		if err != nil && j.conn != nil {
			_, lost := j.conn.Link(ctx)
			err = cmp.Or(lost, err)
		}
		if err == nil || fault.KindOf(err) != fault.Unreachable {
			return err
		}
		j.disconnect()
		if j.stale {
			j.forget()
			return fault.New(fault.Unreachable, "giving up on job %s, which is over %d days old: %w", j.JobID, staleDays, err).
				Hint("if its worker comes back, `sleap-rtc fetch %s` brings the result", client.Quote(j.JobID))
		}
		j.news.setStatus(offline)
		if !pause(ctx, reconnectEvery) {
			return ctx.Err()
		}
	}
}

// see follows the job to its end, and puts its result at the target.
// The record stays for as long as the worker may have a result to bring.
func (j *job) see(ctx context.Context) error {
	w := newWatch(j)
	var ended room.Job
	err := j.persist(ctx, func() (err error) {
		ended, err = w.follow(ctx)
		return err
	})
	if j.Kind == room.JobTrain && !hasModel(j.Target) {
		removePreviews(j.Target)
	}
	if room.HasCode(err, room.CodeNotFound) {
		j.forget()
		return err
	}
	if err != nil && !j.stale {
		return fault.New(fault.KindOf(err), "%w", err).Hint("job %s goes on, and the next `sleap-rtc gui` brings its result", j.JobID)
	}
	if err != nil {
		return err
	}
	endedWell := ended.State == room.Succeeded || ended.State == room.Stopped
	if !endedWell || len(stage.Results(ended)) == 0 {
		j.forget()
		return failureOf(ended)
	}
	if ended.State == room.Succeeded && ended.Reason != "" {
		j.warnf("%s", ended.Reason)
	}
	if err := j.persist(ctx, func() error { return j.deliver(ctx, ended) }); err != nil {
		if room.HasCode(err, room.CodeNotFound) {
			j.forget()
			return err
		}
		return fault.New(fault.KindOf(err), "%w", err).Hint("it is safe on the worker, and the next `sleap-rtc gui` tries again")
	}
	j.forget()
	j.sayf("job %s is done, and its result is here", j.JobID)
	for _, doubt := range ended.Doubts() {
		j.warnf("%s; %s", doubt.Text, doubt.Hint)
		j.news.setStatus("warning: " + doubt.Text)
	}
	return nil
}

func failureOf(ended room.Job) error {
	err := fault.New(fault.Failed, "job %s %s: %s", ended.ID, ended.State, cmp.Or(ended.Reason, "it has no result"))
	if ended.Hint != "" {
		err = err.Hint("%s", strings.ReplaceAll(inSleapsWords(ended.Hint), " JOB`", " "+client.Quote(ended.ID)+"`"))
	}
	return err.Hint("`sleap-rtc logs %s` shows all that it printed", client.Quote(ended.ID))
}

// stager returns the staging of the commands, with its words led to the window.
func (j *job) stager(doing string) (*stage.Stager, error) {
	stager, err := j.Stager(j.conn)
	if err != nil {
		return nil, err
	}
	stager.Notef = j.sayf
	stager.Warnf = j.warnf
	stager.Progress = func(name string) (transfer.Options, func()) {
		return transfer.Options{OnProgress: j.showTransfer(doing + " " + name)}, func() {}
	}
	return stager, nil
}

func (j *job) showTransfer(label string) func(done, total int64) {
	var mu sync.Mutex
	var shown time.Time
	printed := time.Now()
	return func(done, total int64) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(shown) < transferEvery {
			return
		}
		shown = time.Now()
		text := fmt.Sprintf("%s, %s of %s", label, humanize.Bytes(uint64(done)), humanize.Bytes(uint64(total)))
		j.news.setStatus(text)
		if time.Since(printed) >= transferLineEvery {
			printed = shown
			j.print(text)
		}
	}
}
