package adapter

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (a *adapter) submit(ctx context.Context, spec room.JobSpec) (room.JobReply, error) {
	if err := a.checkKind(spec); err != nil {
		return room.JobReply{}, err
	}
	a.mu.Lock()
	busy := a.remote != nil && !a.remote.job.State.Ended()
	a.mu.Unlock()
	if busy {
		return room.JobReply{}, a.unsupported("runs one job at a time and has no queue")
	}
	warnings, err := a.prepare(ctx, spec)
	if err != nil {
		return room.JobReply{}, err
	}
	text, err := a.pythonSpec(ctx, spec)
	if err != nil {
		return room.JobReply{}, err
	}
	var accepted room.Job
	verb, args, err := a.ask(ctx, question{
		answers: []string{wire.VerbJobAccepted, wire.VerbJobRejected},
		heard: func(verb, id string) {
			if verb == wire.VerbJobAccepted {
				a.remote = newRemoteJob(id, spec, &a.mu, func(e room.Event) { a.announce(ctx, e) })
				a.remote.job.Warnings = warnings
				accepted = a.remote.snapshot()
			}
		},
	}, wire.VerbJobSubmit, strings.ToLower(room.NewID()[:8]), text)
	if err == nil && verb == wire.VerbJobRejected {
		err = a.rejected(args)
	}
	return room.JobReply{Job: accepted}, err
}

func (a *adapter) checkKind(spec room.JobSpec) error {
	switch {
	case spec.Kind == room.JobRun:
		return a.unsupported("runs only train and track jobs, not programs")
	case spec.Slurm != nil && *spec.Slurm != room.SlurmRequest{}:
		return a.unsupported("does not submit jobs to Slurm")
	case spec.Kind == room.JobTrack && spec.Track != nil && spec.Train == nil:
		return nil
	case spec.Kind == room.JobTrain && spec.Train != nil && spec.Track == nil:
		return nil
	}
	return room.Errorf(room.CodeBadRequest, "a job is a train or a track, with that field set")
}

// pythonSpec returns a job as the argument of JOB_SUBMIT.
func (a *adapter) pythonSpec(ctx context.Context, spec room.JobSpec) (string, error) {
	var err error
	absolute := func(p string) string {
		if p != "" && err == nil {
			p, err = a.absolute(ctx, p)
		}
		return p
	}
	switch spec.Kind {
	case room.JobTrack:
		text := wire.AsJSON(pythonTrack(spec.Track, absolute))
		return text, err
	case room.JobTrain:
		train := pythonTrain(spec.Train, absolute)
		if len(train.ConfigPaths) > 0 && len(train.ConfigContents) > 0 {
			return "", a.unsupported("cannot mix configs from this machine with its own").
				WithHint("keep all of the configs on one of the two")
		}
		return wire.AsJSON(train), err
	case room.JobRun, room.JobBatch:
	}
	return "", a.unsupported("runs only train and track jobs")
}

func pythonTrain(t *room.TrainSpec, absolute func(string) string) wire.TrainSpec {
	out := wire.TrainSpec{
		Type:         string(room.JobTrain),
		Labels:       absolute(t.Labels),
		ValLabels:    absolute(t.ValLabels),
		Resume:       absolute(t.Resume),
		MaxEpochs:    t.MaxEpochs,
		BatchSize:    t.BatchSize,
		LearningRate: t.LearningRate,
		RunName:      t.RunName,
		PathMappings: t.PrefixMap,
	}
	for _, config := range t.Configs {
		if config.Path != "" {
			out.ConfigPaths = append(out.ConfigPaths, absolute(config.Path))
		} else {
			out.ConfigContents = append(out.ConfigContents, config.Content)
		}
		out.ModelTypes = append(out.ModelTypes, config.Model)
	}
	if slices.Contains(out.ModelTypes, "") {
		out.ModelTypes = nil
	}
	return out
}

func pythonTrack(t *room.TrackSpec, absolute func(string) string) wire.TrackSpec {
	out := wire.TrackSpec{
		Type:          string(room.JobTrack),
		DataPath:      absolute(t.DataPath),
		ModelPaths:    []string{},
		Output:        absolute(t.Output),
		BatchSize:     t.BatchSize,
		PeakThreshold: t.PeakThreshold,
		OnlySuggested: t.OnlySuggestedFrames,
		Frames:        t.Frames,
	}
	for _, model := range t.ModelPaths {
		out.ModelPaths = append(out.ModelPaths, absolute(model))
	}
	return out
}

// rejected reads <our id>::<errors>.
func (a *adapter) rejected(args string) error {
	var r wire.Rejection
	_, text, _ := strings.Cut(args, wire.Sep)
	if json.Unmarshal([]byte(text), &r) != nil || len(r.Errors) == 0 {
		r.Errors = []wire.SpecFault{{Field: "spec", Message: text}}
	}
	var faults []room.Fault
	var causes []string
	for _, f := range r.Errors {
		code := room.CodeBadRequest
		switch f.Code {
		case wire.CodePathNotFound:
			code = room.CodeNotFound
		case wire.CodeNotAllowed:
			code = room.CodeNotAllowed
		}
		faults = append(faults, room.Fault{Field: f.Field, Code: code, Message: f.Message, Path: f.Path})
		causes = append(causes, f.Field+": "+f.Message)
	}
	reason := wire.Explain(strings.Join(causes, "; "), "")
	err := room.Errorf(room.CodeBadRequest, "worker %s rejected the job: %s", a.name(), reason)
	err.Faults = faults
	return err
}

// withJob runs use under the lock, if id names the job of this connection.
func (a *adapter) withJob(id string, use func(*remoteJob)) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.remote == nil || id == "" || (id != ownJob && !strings.HasPrefix(a.remote.job.ID, id)) {
		return a.unsupported("ties a job to the connection that started it, so no other can reattach to it or end it")
	}
	use(a.remote)
	return nil
}

func (a *adapter) jobState(_ context.Context, request room.JobRequest) (reply room.JobReply, err error) {
	err = a.withJob(request.JobID, func(j *remoteJob) { reply.Job = j.snapshot() })
	return reply, err
}

func (a *adapter) jobOutput(_ context.Context, request room.OutputRequest) (reply room.OutputReply, err error) {
	var kept bool
	err = a.withJob(request.JobID, func(j *remoteJob) {
		reply.Job = j.snapshot()
		reply.Output, reply.Next, kept = j.tail.page(request.Offset)
	})
	if err == nil && !kept {
		err = a.unsupported("keeps no output, and this reader has fallen too far behind the job")
	}
	return reply, err
}

// stop asks a trainer through its own socket, as the GUI does: JOB_STOP is a
// SIGINT, on which sleap-nn may delete the run.
func (a *adapter) stop(ctx context.Context, request room.JobRequest) (room.JobReply, error) {
	reply, err := a.jobState(ctx, request)
	switch {
	case err != nil || reply.Job.State.Ended():
		return reply, err
	case reply.Job.Kind == room.JobTrain:
		return reply, a.python.Say(ctx, wire.VerbControl, wire.AsJSON(wire.Control{Command: "stop"}))
	}
	return reply, a.python.Say(ctx, wire.VerbJobStop)
}

func (a *adapter) cancel(ctx context.Context, request room.JobRequest) (reply room.JobReply, err error) {
	err = a.withJob(request.JobID, func(j *remoteJob) {
		j.cancelled = true
		reply.Job = j.snapshot()
	})
	if err != nil || reply.Job.State.Ended() {
		return reply, err
	}
	return reply, a.python.Say(ctx, wire.VerbJobCancel)
}
