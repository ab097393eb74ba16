package client

import (
	"errors"
	"fmt"
	"time"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const askAgain = "ask whoever invited you for a new invitation, and paste it into `sleap-rtc room accept --force`"

// explainPersonalRefusal returns nil unless a personal key was refused.
func (o Options) explainPersonalRefusal(err error, worker Listing) *fault.Error {
	grant, personal := o.Grant()
	if !personal || (!errors.Is(err, handshake.ErrInvalid) && !errors.Is(err, handshake.ErrUnverified)) {
		return nil
	}
	refused := func(format string, args ...any) *fault.Error {
		return fault.New(fault.Refused, "worker %s refused %s: %s", worker.Name, o.keyName(), fmt.Sprintf(format, args...))
	}
	var declined handshake.Declined
	errors.As(err, &declined)
	switch {
	case declined == room.DeclinedRevoked:
		return refused("it has been revoked").Hint(askAgain)
	case declined == room.DeclinedExpired:
		return refused("it expired on %s", grant.Until()).Hint(askAgain)
	case declined == room.DeclinedUnchecked:
		return refused("the worker cannot read its list of revoked people").
			Hint("tell whoever runs the worker; its log names the file")
	case declined != "":
		return refused("%s", string(declined)).Hint("run this version of sleap-rtc as the worker")
	case !worker.Native:
		return refused("it runs the Python sleap-rtc, which has no personal keys").
			Hint("run this sleap-rtc as the worker, or use the room's secret")
	case !worker.takesPersonalKeys && !o.proven(worker):
		return refused("it is too old for personal keys, or does not hold the room's secret").
			Hint("run this version of sleap-rtc as the worker, with the secret")
	}
	return refused("the worker does not hold the secret that the key was made from").
		Hint("a new room secret ends all personal keys; " + askAgain)
}

// ExpiryWarning is "" unless the key in use is personal and has less than a week left.
func (o Options) ExpiryWarning(now time.Time) string {
	grant, personal := o.Grant()
	if !personal || !grant.ExpiresSoon(now) {
		return ""
	}
	return fmt.Sprintf("%s for room %s expires on %s; ask for a new invitation", o.keyName(), o.ownName(), grant.Until())
}
