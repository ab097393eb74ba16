package jobs

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
)

// Export makes tables of the predictions of jobs that have ended. It needs no slot, as it uses
// no GPU, and runs on this machine also with Slurm. Requests take turns, which bounds their memory.
func (q *Queue) Export(ctx context.Context, request room.ExportRequest) (reply room.ExportReply, err error) {
	if len(request.JobIDs) > room.MaxExportJobs {
		return reply, room.Errorf(room.CodeTooLarge, "at most %d jobs are exported at once", room.MaxExportJobs)
	}
	exporter, err := nn.NewExporter(request.Formats, q.site(), q.env)
	if err != nil {
		return reply, err
	}
	q.exporting.Lock()
	defer q.exporting.Unlock()
	defer exporter.Close()
	began := time.Now()
	for _, id := range request.JobIDs {
		var failure string
		if err := q.export(ctx, exporter, id); err != nil {
			failure = safetext.Clip(room.AsError(err).Explain(), maxReason)
		}
		reply.Failures = append(reply.Failures, failure)
		if ctx.Err() != nil || time.Since(began) > exportFor {
			break
		}
	}
	return reply, nil
}

func (q *Queue) export(ctx context.Context, exporter *nn.Exporter, id string) error {
	j, err := q.find(id)
	if err != nil {
		return err
	}
	job := j.snapshot()
	index := slices.IndexFunc(job.Steps, room.Step.HasPredictions)
	if !job.State.Ended() || index < 0 {
		return room.Errorf(room.CodeConflict, "job %s is %s, and has no predictions to export", job.ID, job.State)
	}
	// The first release kept no plan. The tables then have the worker's paths, as the predictions do.
	plan := &nn.Plan{Track: &room.TrackSpec{DataPath: job.Steps[index].Result}}
	if p, err := runner.PlanIn(j.files); err == nil && p.Sleap != nil && p.Sleap.Track != nil {
		plan = p.Sleap
	}
	step, err := exporter.Export(ctx, plan, job.Steps[index])
	// The event of its end stays a job's last.
	if !reflect.DeepEqual(step, job.Steps[index]) {
		j.updateQuietly(func(rec *record) { rec.Job.Steps[index] = step })
	}
	return err
}
