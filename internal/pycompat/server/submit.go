package server

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// submit serves JOB_SUBMIT::<client's id>::<spec>, and returns once the job has
// been accepted or rejected.
func (s *session) submit(ctx context.Context, args string) error {
	ticket, text, _ := strings.Cut(args, wire.Sep)
	spec, faults := parseSpec(text)
	if faults == nil && s.job != nil {
		// Reports carry no job id, so two jobs cannot share a channel.
		if !s.job.ended.Load() {
			busy := wire.SpecFault{Field: "spec", Message: "job " + s.job.id + " is still running on this connection"}
			return s.reject(ctx, ticket, []wire.SpecFault{busy})
		}
		<-s.job.done
		s.cancelQuit()
	}
	if faults == nil {
		r := newReport(s, spec)
		accepted := make(chan error, 1)
		s.tasks.Go(func() { r.run(ctx, accepted) })
		err := <-accepted
		if err == nil {
			s.job = r
			return nil
		}
		faults = faultsOf(err, spec)
	}
	if s.job == nil || s.job.ended.Load() {
		defer s.quitAfter(ctx, promptPatience)
	}
	return s.reject(ctx, ticket, faults)
}

// reject sends as many of the faults as fit.
func (s *session) reject(ctx context.Context, ticket string, faults []wire.SpecFault) error {
	ticket = safetext.Clip(ticket, room.MaxID)
	var fitting []wire.SpecFault
	space := wire.MaxMessage - len(wire.VerbJobRejected+wire.Sep+ticket+wire.Sep+wire.AsJSON(wire.Rejection{}))
	for _, f := range faults {
		f.Field = safetext.Clip(f.Field, room.MaxID)
		f.Path = safetext.Clip(f.Path, wire.MaxErrorText)
		space -= len(wire.AsJSON(f) + ",")
		if space < 0 {
			break
		}
		fitting = append(fitting, f)
	}
	return s.Say(ctx, wire.VerbJobRejected, ticket, wire.AsJSON(wire.Rejection{Errors: fitting}))
}

// endJob stops or cancels the job that this connection submitted, and no other.
func (s *session) endJob(ctx context.Context, frameType string) error {
	if s.job == nil {
		return s.refuse(ctx, room.Errorf(room.CodeBadRequest, "no job was submitted on this connection").
			WithHint("end another with `sleap-rtc stop JOB`"))
	}
	if s.job.ended.Load() {
		s.quitAfter(ctx, quitDelay)
		return nil // The request crossed the job's last message, which answers it.
	}
	if err := s.worker.Call(ctx, frameType, room.JobRequest{JobID: s.job.id}, nil); err != nil && !s.job.ended.Load() {
		return s.refuse(ctx, err)
	}
	return nil
}

// control reads what a Python worker would pass to the trainer's socket, where
// it could build arbitrary objects. Here only its meaning goes further.
func (s *session) control(ctx context.Context, args string) error {
	var c wire.Control
	_ = json.Unmarshal([]byte(args), &c) // Anything unreadable is no command that we know.
	switch c.Command {
	case "stop":
		return s.endJob(ctx, room.TypeJobStop)
	case "cancel":
		return s.endJob(ctx, room.TypeJobCancel)
	}
	return s.refuse(ctx, room.Errorf(room.CodeBadRequest, `the control commands are {"command":"stop"} and {"command":"cancel"}`))
}
