package jobs

import (
	"context"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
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

	Program string   `json:"program,omitempty"`
	Argv    []string `json:"argv,omitempty"`
}

func (q *Queue) check(spec room.JobSpec) (p *plan, err error) {
	p = &plan{Version: formatVersion, Dir: q.cfg.Dir}
	switch spec.Kind {
	case room.JobRun:
		p.Argv = spec.Argv
		p.Program, err = allowed(q.cfg.Allow, spec.Argv)
	default:
		err = room.Errorf(room.CodeBadRequest, "a job's kind is run, train or track, not %.40q", spec.Kind)
	}
	return p, err
}

func (p *plan) usesGPU() bool { return false }

func (p *plan) steps() []room.Step { return nil }

func (p *plan) summary() string { return strings.Join(p.Argv, " ") }

// execute needs the setting's environment, stops and reporter.
func (p *plan) execute(ctx context.Context, s task.Setting) task.Outcome {
	s.Dir, s.Tag = p.Dir, p.Tag
	s.Env = append(slices.Clip(s.Env), "PWD="+p.Dir, "SLEAP_RTC_JOB_ID="+p.ID, "PYTHONUNBUFFERED=1")
	return task.Run(ctx, s.Command(p.Program, p.Argv))
}
