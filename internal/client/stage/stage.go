// Package stage takes the inputs of a train or track job to the worker, and its
// results back. It looks at everything first, and uploads only if all is well.
package stage

import (
	"context"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// Stager moves the files of jobs between this machine and one worker.
type Stager struct {
	Client   *client.Client
	Mappings []config.PathMapping
	// Notef and Warnf tell the user something. They are called one at a time.
	Notef, Warnf func(format string, args ...any)
	// Progress returns the options under which one transfer is shown, until end is called.
	Progress func(name string) (how transfer.Options, end func())

	// sending, if set, has a lock for each upload that several goroutines may want.
	sending *sync.Map
}

// Prepare turns the paths of jobs, as the user gave them, into the worker's.
func (s *Stager) Prepare(ctx context.Context, specs ...room.JobSpec) error {
	v, err := s.newSurvey(ctx)
	if err != nil {
		return err
	}
	for _, spec := range specs {
		if err := v.job(ctx, spec); err != nil {
			return err
		}
	}
	if err := v.err(ctx, specs[0].Kind); err != nil {
		return err
	}
	if err := s.upload(ctx, v.uploads); err != nil {
		return err
	}
	v.fill()
	return nil
}

// Submit prepares a job, in place, and submits it.
func (s *Stager) Submit(ctx context.Context, spec room.JobSpec) (room.Job, error) {
	if err := s.Prepare(ctx, spec); err != nil {
		return room.Job{}, err
	}
	return s.Client.Submit(ctx, spec)
}

// survey finds out where a job's inputs are, and moves nothing.
type survey struct {
	*Stager
	sleap.Faults
	worker room.Worker
	native bool
	// capable says that the worker has [room.FeatureSleap].
	capable bool

	// known has the inputs that this machine has, by their absolute paths.
	known   map[string]*input
	uploads []*input
	// fills put the worker's paths into the jobs, once the uploads have those.
	fills []func()
}

func (s *Stager) newSurvey(ctx context.Context) (*survey, error) {
	welcome, err := s.Client.Welcome(ctx)
	if err != nil {
		return nil, err
	}
	v := &survey{
		Stager:  s,
		worker:  welcome.Worker,
		native:  s.Client.Info().Native,
		capable: welcome.Worker.Has(room.FeatureSleap),
		known:   map[string]*input{},
	}
	return v, nil
}

func (v *survey) job(ctx context.Context, spec room.JobSpec) error {
	if v.capable {
		v.Check(spec)
	} else if later := sleap.Later(spec); len(later) > 0 {
		return v.worker.TooOld(strings.Join(later, ", "))
	}
	if spec.Retries > 0 && !v.worker.Has(room.FeatureBatches) {
		return v.worker.TooOld("--retries")
	}
	switch spec.Kind {
	case room.JobTrain:
		v.train(ctx, spec)
	case room.JobTrack, room.JobBatch:
		v.track(ctx, spec)
	case room.JobRun: // A program has no inputs that we know of.
	}
	return nil
}

func (v *survey) err(ctx context.Context, kind room.JobKind) error {
	// A worker that is sent nothing looks afresh, and may find that sleap-nn has been installed.
	if trainer := v.worker.SleapNN; trainer != nil && trainer.Problem != "" && len(v.uploads)+len(v.List) > 0 {
		v.Add("sleap-nn", room.CodeUnsupported, "", "%s", trainer.Problem)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	// A lost connection would have made every file seem to be missing.
	if _, err := v.Client.Link(ctx); err != nil {
		return err
	}
	return v.Err(kind)
}

func (v *survey) fill() {
	for _, fill := range v.fills {
		fill()
	}
}

// afterUpload has fill called once every input has its path on the worker.
func (v *survey) afterUpload(fill func()) { v.fills = append(v.fills, fill) }
