package jobs

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
)

// check returns the plan for a job, or all that is wrong with it.
func (q *Queue) check(spec room.JobSpec) (p *runner.Plan, err error) {
	p = &runner.Plan{Dir: q.cfg.Dir, Spec: &spec}
	switch spec.Kind {
	case room.JobRun:
		p.Argv = spec.Argv
		p.Program, err = allowed(q.cfg.Allow, spec.Argv)
	case room.JobTrain:
		p.Sleap, err = nn.CheckTrain(*cmp.Or(spec.Train, &room.TrainSpec{}), gpusAskedBy(&spec), q.site())
	case room.JobTrack:
		p.Sleap, err = nn.CheckTrack(*cmp.Or(spec.Track, &room.TrackSpec{}), q.site())
	case room.JobBatch:
		p.Batch, err = q.checkBatch(spec)
	default:
		err = room.Errorf(room.CodeBadRequest, "a job's kind is run, train or track, not %.40q", spec.Kind)
	}
	return q.checkResources(p, err)
}

// checkResources adds to err, which may be nil, the faults of what a plan asks of the cards or the cluster.
func (q *Queue) checkResources(p *runner.Plan, err error) (*runner.Plan, error) {
	spec := p.Spec
	request := *cmp.Or(spec.Slurm, &room.SlurmRequest{})
	faults := contradictions(spec)
	if q.cluster != nil {
		faults = append(faults, q.cluster.Check(request)...)
	} else {
		faults = slices.Concat(faults, q.checkCards(p), withoutSlurm(request))
	}
	if spec.Retries < 0 || spec.Retries > maxRetries {
		message := fmt.Sprintf("it must be from 0 to %d, not %d", maxRetries, spec.Retries)
		faults = append(faults, room.Fault{Field: "retries", Code: room.CodeBadRequest, Message: message})
	}
	if len(faults) == 0 {
		return p, err
	}
	refusal := room.Errorf(faults[0].Code, "the job was not started")
	if err != nil {
		refusal = room.AsError(err)
		if len(refusal.Faults) > 0 {
			refusal.Message = "the job was not started"
		}
	}
	refusal.Faults = append(refusal.Faults, faults...)
	return nil, refusal
}

func (q *Queue) site() nn.Site {
	return nn.Site{Locate: q.cfg.Locate, Dir: q.cfg.Dir, Install: q.trainer.Find(q.ctx)}
}

// withoutSlurm refuses all of a request but a number of GPUs.
func withoutSlurm(request room.SlurmRequest) (faults []room.Fault) {
	request.GPUs = nil
	if request != (room.SlurmRequest{}) {
		const message = "this worker does not use Slurm; leave out --partition and --time"
		faults = append(faults, room.Fault{Field: "slurm", Code: room.CodeUnsupported, Message: message})
	}
	return faults
}

// warningsOf keeps them few and short, as they travel with the job in every event.
func warningsOf(p *runner.Plan) (warnings []string) {
	if p.Sleap == nil {
		return nil
	}
	for i, warning := range p.Sleap.Warnings {
		if i == maxWarnings {
			return append(warnings, fmt.Sprintf("and %d more", len(p.Sleap.Warnings)-i))
		}
		warnings = append(warnings, safetext.Clip(warning, maxReason))
	}
	return warnings
}

func summaryOf(p *runner.Plan) string {
	switch {
	case p.Batch != nil:
		return fmt.Sprintf("track %d videos in %s", p.Spec.Batch.Total, p.Spec.Batch.Name)
	case p.Sleap != nil:
		return p.Sleap.Summary()
	}
	return strings.Join(p.Argv, " ")
}

// outlineOf is nil for a spec that is too large to be repeated in every event.
func outlineOf(spec room.JobSpec) *room.JobSpec {
	outline := sleap.Outline(spec)
	if encoded, err := json.Marshal(outline); err != nil || len(encoded) > maxOutline {
		return nil
	}
	return &outline
}
