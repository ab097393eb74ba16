package jobs

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/nn"
)

// plan is a job that has been checked: all that is needed to run it, here or on
// a node of the cluster.
type plan struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	Tag     string `json:"tag"`
	Dir     string `json:"dir"`
	// Scratch is the job's own folder among the records.
	Scratch string `json:"scratch"`

	// A plan has either a program or work for sleap-nn.
	Program string   `json:"program,omitempty"`
	Argv    []string `json:"argv,omitempty"`
	Sleap   *nn.Plan `json:"sleap,omitempty"`

	sbatch []string
}

func (q *Queue) check(spec room.JobSpec) (p *plan, err error) {
	p = &plan{Version: formatVersion, Dir: q.cfg.Dir}
	request := *cmp.Or(spec.Slurm, &room.SlurmRequest{})
	switch spec.Kind {
	case room.JobRun:
		p.Argv = spec.Argv
		p.Program, err = allowed(q.cfg.Allow, spec.Argv)
	case room.JobTrain:
		p.Sleap, err = nn.CheckTrain(*cmp.Or(spec.Train, &room.TrainSpec{}), *cmp.Or(request.GPUs, new(0)), q.site())
	case room.JobTrack:
		p.Sleap, err = nn.CheckTrack(*cmp.Or(spec.Track, &room.TrackSpec{}), q.site())
	default:
		err = room.Errorf(room.CodeBadRequest, "a job's kind is run, train or track, not %.40q", spec.Kind)
	}

	var faults []room.Fault
	if q.cfg.Slurm != nil {
		p.sbatch, faults = q.cfg.Slurm.Args(request)
	} else {
		faults = q.withoutSlurm(spec, request)
	}
	if len(faults) == 0 {
		return p, err
	}
	refusal := room.Errorf(faults[0].Code, "the job was not started")
	if err != nil {
		if refusal = room.AsError(err); len(refusal.Faults) > 0 {
			refusal.Message = "the job was not started"
		}
	}
	refusal.Faults = append(refusal.Faults, faults...)
	return nil, refusal
}

func (q *Queue) site() nn.Site {
	return nn.Site{Locate: q.cfg.Locate, Dir: q.cfg.Dir, Install: q.trainer.Find(q.ctx)}
}

// withoutSlurm refuses all of a request but a number of GPUs to train on. On the CPU that is a number of processes.
func (q *Queue) withoutSlurm(spec room.JobSpec, request room.SlurmRequest) (faults []room.Fault) {
	if spec.Kind == room.JobTrain && spec.Train != nil && request.GPUs != nil {
		most := q.cfg.GPUs
		if spec.Train.Device == "cpu" {
			most = runtime.NumCPU()
		}
		if *request.GPUs < 1 || *request.GPUs > most {
			message := fmt.Sprintf("this worker does not use Slurm, and has %d GPUs, not %d", q.cfg.GPUs, *request.GPUs)
			faults = append(faults, room.Fault{Field: "slurm.gpus", Code: room.CodeUnsupported, Message: message})
		}
		request.GPUs = nil
	}
	if request != (room.SlurmRequest{}) {
		const message = "this worker does not use Slurm; leave out --partition, --gpus and --time"
		faults = append(faults, room.Fault{Field: "slurm", Code: room.CodeUnsupported, Message: message})
	}
	return faults
}

// warnings are few and short, as they travel with the job in every event.
func (p *plan) warnings() (warnings []string) {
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

func (p *plan) usesGPU() bool { return p.Sleap != nil }

func (p *plan) steps() []room.Step {
	if p.Sleap == nil {
		return nil
	}
	return p.Sleap.Steps()
}

func (p *plan) summary() string {
	if p.Sleap == nil {
		return strings.Join(p.Argv, " ")
	}
	return p.Sleap.Summary()
}

// execute needs the setting's environment, stops and reporter.
func (p *plan) execute(ctx context.Context, s task.Setting) task.Outcome {
	s.Dir, s.Tag = p.Dir, p.Tag
	s.Env = append(slices.Clip(s.Env), "PWD="+p.Dir, "SLEAP_RTC_JOB_ID="+p.ID, "PYTHONUNBUFFERED=1")
	if p.Sleap != nil {
		return p.Sleap.Execute(ctx, s, p.Scratch)
	}
	return task.Run(ctx, s.Command(p.Program, p.Argv))
}
