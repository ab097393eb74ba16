// Package doctor tests each step between this machine and a room's worker, and
// says how to mend those that fail. It reports no secret.
package doctor

import (
	"context"
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Status is how a check came out.
type Status string

// A warning is something that sleap-rtc works around.
const (
	OK   Status = "ok"
	Warn Status = "warn"
	Fail Status = "fail"
	Skip Status = "skip"
)

// Check is one finding.
type Check struct {
	Name   string   `json:"check"`
	Status Status   `json:"status"`
	Detail string   `json:"detail"`
	Fix    []string `json:"fix,omitempty"`
}

// Options says what to examine.
type Options struct {
	// Room may be empty, which leaves the handshake out.
	Room string
	// Client returns the options that the client command would use.
	Client func() (client.Options, error)
	// Base returns those of them that need no room and no secret.
	Base func() (client.Options, error)
	// RoomID returns what the relay calls the room.
	RoomID func(signaling.Endpoint) (string, error)
	Report func(Check)
}

type examination struct {
	Options
	failures int
	kind     fault.Kind
}

// Run reports each check as it ends. The error has the kind of the first failure.
func Run(ctx context.Context, opts Options) error {
	e := &examination{Options: opts}
	e.config()
	e.secrets()
	e.modes()
	e.ownDisk()
	e.network(ctx)
	e.trainers(ctx)
	if e.failures > 0 {
		return fault.New(e.kind, "%d of the checks failed", e.failures)
	}
	return ctx.Err()
}

func (e *examination) note(status Status, name, format string, args ...any) {
	e.Report(Check{Name: name, Status: status, Detail: fmt.Sprintf(format, args...)})
}

func (e *examination) warn(name, detail, fix string) {
	e.Report(Check{Name: name, Status: Warn, Detail: detail, Fix: []string{fix}})
}

// fail reports the error's own next steps, or fix if it has none.
func (e *examination) fail(name string, err error, fix string) {
	e.failures++
	if e.failures == 1 {
		e.kind = fault.KindOf(err)
	}
	check := Check{Name: name, Status: Fail, Detail: err.Error(), Fix: portable.HintsOf(err)}
	if len(check.Fix) == 0 {
		check.Fix = []string{fix}
	}
	e.Report(check)
}
