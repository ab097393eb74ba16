package client

import (
	"errors"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// explainPythonRefusal covers the refusals by a Python worker that say nothing
// about the user's secret. It returns nil for any other error.
func (o Options) explainPythonRefusal(err error, worker Listing) *fault.Error {
	refused := errors.Is(err, handshake.ErrInvalid)
	unverified := errors.Is(err, handshake.ErrUnverified)
	switch {
	case worker.Native || !refused && !unverified:
		return nil
	case !o.Token.IsZero():
		return fault.New(fault.Refused, "worker %s runs the Python sleap-rtc, which has no room tokens", worker.Name).
			Hint("use the room's secret, or run this sleap-rtc as the worker")
	case unverified:
		// The handshake sent random bytes in place of the proof, so the worker's verdict means nothing.
		return fault.New(fault.Refused, "worker %s is unverified: it is listed as a Python worker, "+
			"which cannot prove that it holds the secret%s", worker.Name, o.whyVerify()).
			Hint("the secret was not used; anyone who knows the room's name can list such a worker").
			Hint("if your lab does run Python workers, say so with `sleap-rtc room use %s --python`", Quote(o.ownName()))
	}
	return fault.New(fault.Refused, "worker %s refused %s: invalid", worker.Name, o.keyName()).
		Hint("the Python sleap-rtc does not find a secret saved for this room: start it with SLEAP_ROOM_SECRET set").
		Hint("if it has one, compare the fingerprints that `sleap-rtc room list-secrets` shows here and on the worker")
}
