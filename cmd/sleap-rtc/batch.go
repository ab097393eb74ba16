package main

import (
	"context"
	"fmt"
	"os"
	"sync"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// runBatch follows a batch while its videos are uploaded.
func runBatch(c *cli.Context, stager *stage.Stager, spec room.JobSpec, videos stage.Videos) error {
	batch, err := stager.OpenBatch(c.Context, spec, videos)
	if err != nil {
		return err
	}
	id := batch.Job.ID
	bar := newBatchBar(c)
	notef("batch %s", id)
	bar.state(batch.Job)
	var job room.Job
	var sendErr error
	group, ctx := errgroup.WithContext(c.Context)
	group.Go(func() error {
		sendErr = batch.Send(ctx, bar.sent)
		return sendErr
	})
	if !c.Bool("detach") {
		group.Go(func() (err error) {
			job, err = followJob(ctx, c, stager.Client, id, bar)
			return err
		})
	}
	err = group.Wait()
	bar.close()
	switch {
	case sendErr != nil:
		return fault.New(fault.KindOf(err), "%w", err).
			Hint("batch %s goes on with the videos that it has; the same command again sends the rest", id)
	case err != nil:
		return withReattachHints(c, stager.Client, id, err)
	case c.Bool("detach"):
		return printDetached(c, batch.Job)
	}
	return concludeJob(c, stager, job)
}

// followJob shows a job's output. On a terminal, a batch has its bar instead.
func followJob(ctx context.Context, c *cli.Context, cl *client.Client, id string, bar *batchBar) (room.Job, error) {
	view := newJobView(c)
	defer view.close()
	defer bar.close()
	job, err := cl.Job(ctx, id)
	if err != nil {
		return job, err
	}
	if job.Batch != nil && bar.terminal {
		return cl.Wait(ctx, id, bar.state)
	}
	return cl.Follow(ctx, id, view.follower())
}

func batchCounts(status room.BatchStatus) string {
	text := fmt.Sprintf("%d of %d videos tracked", status.Succeeded, status.Total)
	if status.Skipped > 0 {
		text += fmt.Sprintf(" (%d before)", status.Skipped)
	}
	if status.Failed > 0 {
		text += fmt.Sprintf(", %d failed", status.Failed)
	}
	if status.Stalled > 0 {
		text += fmt.Sprintf(", %d with no progress", status.Stalled)
	}
	if status.Doubtful > 0 {
		text += fmt.Sprintf(", %d in doubt", status.Doubtful)
	}
	return text
}

// batchBar shows a batch on a terminal, and nothing elsewhere. It is safe for concurrent use.
type batchBar struct {
	terminal bool

	mu       sync.Mutex
	progress *mpb.Progress
	bar      *mpb.Bar
	closed   bool
	// The bar reads these from a goroutine of its own.
	texts struct {
		sync.Mutex
		counts, upload string
	}
}

func newBatchBar(c *cli.Context) *batchBar {
	return &batchBar{terminal: isTerminal(os.Stderr) && !c.Bool("json")}
}

func (b *batchBar) state(job room.Job) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.terminal || b.closed || job.Batch == nil {
		return
	}
	b.texts.Lock()
	b.texts.counts = batchCounts(*job.Batch)
	if saysWhyItWaits(job) {
		b.texts.counts += ", " + safetext.Line(job.Reason)
	}
	b.texts.Unlock()
	if b.bar == nil {
		for _, warning := range job.Warnings {
			warnf("%s", warning)
		}
		b.progress = mpb.New(mpb.WithOutput(os.Stderr))
		b.bar = b.progress.AddBar(int64(job.Batch.Total), mpb.BarRemoveOnComplete(), mpb.AppendDecorators(decor.Any(b.text)))
	}
	b.bar.SetCurrent(int64(job.Batch.Ended()))
}

func (b *batchBar) sent(done, total int64) {
	b.texts.Lock()
	defer b.texts.Unlock()
	b.texts.upload = ""
	if done < total {
		b.texts.upload = fmt.Sprintf("; %s of %s sent", humanize.Bytes(uint64(done)), humanize.Bytes(uint64(total)))
	}
}

func (b *batchBar) text(decor.Statistics) string {
	b.texts.Lock()
	defer b.texts.Unlock()
	return b.texts.counts + b.texts.upload
}

func (b *batchBar) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.bar != nil && !b.closed {
		b.bar.Abort(true)
		b.progress.Wait()
	}
	b.closed = true
}
