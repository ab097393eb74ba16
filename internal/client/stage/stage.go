// Package stage takes the inputs of a train or track job to the worker, and its
// results back. It looks at everything first, and uploads only if all is well.
package stage

import (
	"context"
	"path"
	"strings"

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
	// Memory is as in [transfer.Options]. With it, a file that has not changed is not read again.
	Memory string
	// Notef and Warnf, if set, tell the user something. They are called one at a time, from any goroutine.
	Notef, Warnf func(format string, args ...any)
	// Progress, if set, returns the options under which one transfer is shown, until end is called.
	Progress func(name string) (how transfer.Options, end func())

	// side is theWorker if no path may be taken as one of this machine.
	side side
}

// side is where a path is looked for.
type side int

const (
	eitherSide side = iota
	thisMachine
	theWorker
)

// anywhere ends a sentence about a path that was not found.
func (s *Stager) anywhere() string {
	if s.side == theWorker {
		return " on the worker"
	}
	return ", here or on the worker"
}

// audience hears how a staging goes: the user, or a batch, which sums its videos up.
type audience interface {
	// detailf tells of what goes as usual.
	detailf(format string, args ...any)
	notef(format string, args ...any)
	warnf(format string, args ...any)
	// watch returns the options for the transfer of a path on the worker, which lasts until end is called.
	watch(remote string) (how transfer.Options, end func())
}

func (s *Stager) detailf(format string, args ...any) { s.notef(format, args...) }

func (s *Stager) notef(format string, args ...any) {
	if s.Notef != nil {
		s.Notef(format, args...)
	}
}

func (s *Stager) warnf(format string, args ...any) {
	if s.Warnf != nil {
		s.Warnf(format, args...)
	}
}

func (s *Stager) watch(remote string) (transfer.Options, func()) {
	if s.Progress == nil {
		return transfer.Options{}, func() {}
	}
	return s.Progress(path.Base(remote))
}

// Prepare turns the paths of jobs, as the user gave them, into the worker's. An input that several name goes up once.
func (s *Stager) Prepare(ctx context.Context, specs ...room.JobSpec) error {
	return s.stage(ctx, specs[0].Kind, s, func(v *survey) error {
		for _, spec := range specs {
			if err := v.options(spec); err != nil {
				return err
			}
			switch spec.Kind {
			case room.JobTrain:
				v.train(ctx, spec)
			case room.JobTrack, room.JobBatch:
				v.models(ctx, spec)
				v.data(ctx, spec, video{path: spec.Track.DataPath})
			case room.JobRun: // A program has no inputs that we know of.
			}
		}
		return nil
	})
}

// stage is the one way to the worker. look finds the inputs, and each upload passes the
// gate. Only if there is no fault do they go up, and the jobs get the worker's paths.
func (s *Stager) stage(ctx context.Context, kind room.JobKind, to audience, look func(*survey) error) error {
	v, err := s.newSurvey(ctx, to)
	if err != nil {
		return err
	}
	if err := look(v); err != nil {
		return err
	}
	for _, in := range v.uploads {
		v.admit(in)
	}
	if err := v.err(ctx, kind); err != nil {
		return err
	}
	if err := v.upload(ctx, kind); err != nil {
		return err
	}
	for _, fill := range v.fills {
		fill()
	}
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
	to     audience
	worker room.Worker
	native bool
	// capable says that the worker has [room.FeatureSleap].
	capable bool

	// known has the inputs that this machine has, by their absolute paths.
	known   map[string]*input
	uploads []*input
	// compared has the models whose newer namesakes have been looked for.
	compared map[string]bool
	// fills put the worker's paths into the jobs, once the uploads have those.
	fills []func()
}

func (s *Stager) newSurvey(ctx context.Context, to audience) (*survey, error) {
	welcome, err := s.Client.Welcome(ctx)
	if err != nil {
		return nil, err
	}
	v := &survey{
		Stager:   s,
		to:       to,
		worker:   welcome.Worker,
		native:   s.Client.Info().Native,
		capable:  welcome.Worker.Has(room.FeatureSleap),
		known:    map[string]*input{},
		compared: map[string]bool{},
	}
	return v, nil
}

// options checks all of a job but its files.
func (v *survey) options(spec room.JobSpec) error {
	if v.capable {
		v.Check(spec)
	} else if later := sleap.Later(spec); len(later) > 0 {
		return v.worker.TooOld(strings.Join(later, ", "))
	}
	for _, o := range sleap.Options(spec.Kind) {
		if o.Feature != "" && len(o.Words(spec)) > 0 && !v.worker.Has(o.Feature) {
			return v.worker.TooOld("--" + o.Flag)
		}
	}
	if spec.Retries > 0 && !v.worker.Has(room.FeatureBatches) {
		return v.worker.TooOld("--retries")
	}
	return v.worker.CheckGPUs(spec)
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

// afterUpload has fill called once every input has its path on the worker.
func (v *survey) afterUpload(fill func()) { v.fills = append(v.fills, fill) }
