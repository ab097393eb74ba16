package adapter

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// question is a verb that was sent, with the verbs that may answer it.
type question struct {
	answers []string
	// heard, if set, sees the answer before the next message is read.
	heard  func(verb, args string)
	answer chan [2]string
}

// ask sends a message and returns the verb and arguments of its answer.
func (a *adapter) ask(ctx context.Context, q question, message ...string) (verb, args string, err error) {
	if a.askFailure != nil {
		return "", "", a.askFailure
	}
	q.answer = make(chan [2]string, 1)
	a.mu.Lock()
	a.question = &q
	a.mu.Unlock()
	if err := a.python.Say(ctx, message...); err != nil {
		return "", "", err
	}
	select {
	case answer := <-q.answer:
		return answer[0], answer[1], nil
	case <-time.After(wire.ReplyTimeout):
		// A late answer would be taken for the next question's.
		a.askFailure = room.Errorf(room.CodeFailed, "worker %s did not answer %s in %v", a.name(), message[0], wire.ReplyTimeout).
			WithHint("look at the worker's log")
		return "", "", a.askFailure
	case <-ctx.Done():
		return "", "", ctx.Err()
	}
}

// readVerbs drops binary frames: they are files that v0.0.7 pushes unasked, and
// a worker does not get to write on the client's disk.
func (a *adapter) readVerbs(ctx context.Context) {
	for {
		frame, text, err := a.python.Next(ctx)
		if err != nil {
			return
		}
		if text && len(frame) <= wire.MaxMessage {
			a.hear(string(frame))
		}
	}
}

func (a *adapter) hear(message string) {
	verb, args, _ := strings.Cut(message, wire.Sep)
	// A Python worker passes on its job's lines as they are, but with their
	// newline, which no control message has.
	if strings.HasSuffix(message, "\n") && verb != wire.VerbJobLog && verb != wire.VerbInferenceLog {
		verb, args = "", message
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	switch q := a.question; {
	case q != nil && slices.Contains(q.answers, verb):
		a.question = nil
		if q.heard != nil {
			q.heard(verb, args)
		}
		q.answer <- [2]string{verb, args}
	case verb == wire.VerbUploadError:
		a.uploadFailure = a.uploadError(args)
	case a.remote != nil && !a.remote.job.State.Ended():
		a.remote.hear(verb, args, message)
	}
}
