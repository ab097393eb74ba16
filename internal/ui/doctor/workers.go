package doctor

import (
	"context"
	"errors"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// maxStrangers is how many workers without the key are reported one by one.
const maxStrangers = 20

// everyWorker shakes hands with all workers. A client passes over one that has another
// secret, so nothing else shows that it is still open to those who hold that secret.
func (e *examination) everyWorker(ctx context.Context, opts client.Options) {
	if opts.HasRoomToken() || (opts.Token.IsZero() && opts.Secret.Secret.IsZero()) {
		return
	}
	// The welcome starts the exchange of revocations.
	visits, err := client.EveryWorker(ctx, opts, func(c *client.Client) error {
		_, err := c.Welcome(ctx)
		return err
	})
	if err != nil {
		e.note(Skip, "every worker", "%v", err)
		return
	}
	verified, strangers := 0, 0
	for _, v := range visits {
		if !v.Ours {
			strangers++
		}
		switch {
		case v.Err == nil:
			verified++
		case v.Ours || strangers <= maxStrangers:
			e.reportVisit(v, opts)
		}
	}
	if strangers > maxStrangers {
		e.warn("every worker", "more workers have not proved the key than are shown", "see `sleap-rtc workers`")
	}
	if verified == len(visits) {
		e.note(OK, "every worker", "%d of %d verified", verified, len(visits))
	}
}

func (e *examination) reportVisit(v client.Visit, opts client.Options) {
	const check = "every worker"
	name := v.Worker.Name
	switch {
	case !v.Worker.Native:
		e.warn(check, "worker "+name+" runs the Python tool, so its secret was not checked", "compare its secret by hand")
	case v.Ours:
		e.fail(check, v.Err, "look at the log of worker "+name)
	case errors.Is(v.Err, handshake.ErrInvalid) && opts.Token.IsZero():
		e.fail(check, fault.New(fault.Refused, "worker %s has another secret, or takes only tokens", name),
			"if it is yours, save this secret there with `sleap-rtc room import-secret --force`, and restart it")
	case errors.Is(v.Err, handshake.ErrInvalid):
		e.fail(check, v.Err, "tell whoever runs worker "+name)
	case errors.Is(v.Err, handshake.ErrUnverified):
		e.warn(check, "worker "+name+" has not proved that it holds the secret", "if it is yours, restart it with the secret")
	default:
		e.warn(check, v.Err.Error(), "if it is yours, look at its log")
	}
}
