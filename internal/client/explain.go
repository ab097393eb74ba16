package client

import (
	"errors"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// explain turns a failure to connect into what a person needs to read.
func (o Options) explain(err error, worker Listing) error {
	var explained *fault.Error
	if errors.As(err, &explained) {
		return explained
	}
	if refusal := o.explainPersonalRefusal(err, worker); refusal != nil {
		return refusal.Because(err)
	}
	if refusal := o.explainPythonRefusal(err, worker); refusal != nil {
		return refusal.Because(err)
	}
	if refusal := o.explainRefusal(err, worker.Name); refusal != nil {
		return refusal.Because(err)
	}
	doctor := "`sleap-rtc doctor --room " + Quote(o.Room) + "`"
	switch {
	case errors.Is(err, signaling.ErrUnauthorized):
		hint := "log in again with `sleap-rtc login`, and join the room with `sleap-rtc room join " + Quote(o.Room) + "`"
		return withHints(fault.New(fault.Refused, "%w", err), err, hint)
	case errors.Is(err, signaling.ErrBadURL):
		return fault.New(fault.Usage, "%w", err)
	case errors.Is(err, peer.ErrNoWorker):
		return fault.New(fault.Unreachable, "room %s has no worker on this relay", o.Room).
			Hint("start one with `sleap-rtc worker --room %s`, and check that both use the same --relay", Quote(o.Room))
	case errors.Is(err, peer.ErrRelayUnreachable):
		hint := "check --relay or SLEAP_RTC_SIGNALING_WS; " + doctor + " tests each step"
		return withHints(fault.New(fault.Unreachable, "%w", err), err, hint)
	case errors.Is(err, peer.ErrUnreachable):
		return withHints(fault.New(fault.Unreachable, "worker %s: %w", worker.Name, err), err, doctor+" tests each step")
	}
	return err
}

// withHints keeps the cause's own next steps, and falls back on ours.
func withHints(e *fault.Error, cause error, fallback string) error {
	if len(fault.HintsOf(cause)) == 0 {
		return e.Hint("%s", fallback)
	}
	return e
}

func (o Options) explainRefusal(err error, worker string) *fault.Error {
	room := Quote(o.ownName())
	switch {
	case errors.Is(err, handshake.ErrIntercepted):
		return fault.New(fault.Refused, "someone is between you and worker %s: "+
			"its challenge was made for another connection, so %s was not used", worker, o.keyName()).
			Hint("the relay or the network is tampering; tell whoever runs the relay, or use another with --relay")
	case errors.Is(err, handshake.ErrTimeout):
		return fault.New(fault.Refused, "the handshake with worker %s timed out, using %s", worker, o.keyName()).
			Hint("try again; `sleap-rtc doctor --room %s` tests the network", room)
	case errors.Is(err, handshake.ErrMissing):
		return o.MissingSecret()
	case !errors.Is(err, handshake.ErrInvalid) && !errors.Is(err, handshake.ErrUnverified):
		return nil
	case !o.Token.IsZero():
		return fault.New(fault.Refused, "worker %s refused the token: invalid", worker).
			Hint("tokens end with the worker process; ask for the current one, and pass it as SLEAP_ROOM_TOKEN or --token")
	case errors.Is(err, handshake.ErrInvalid):
		return fault.New(fault.Refused, "worker %s refused %s: invalid", worker, o.keyName()).
			Hint("compare the fingerprints that `sleap-rtc room list-secrets` shows here and on the worker").
			Hint("save the right one with `sleap-rtc room import-secret --room %s --force`", room)
	}
	if o.key() == nil {
		return o.MissingSecret()
	}
	return fault.New(fault.Refused, "worker %s is unverified: it did not prove that it holds %s%s",
		worker, o.keyName(), o.whyVerify()).
		Hint("anyone who knows the room's name can start such a worker; check that yours is running, with the secret").
		Hint("compare the fingerprints that `sleap-rtc room list-secrets` shows here and on the worker")
}

// whyVerify ends a sentence about an unverified worker with the reason why it is refused.
func (o Options) whyVerify() string {
	switch {
	case o.Verify == VerifyRequire:
		return ", and --verify-worker is require"
	case o.verifiedBefore:
		return ", and the worker of this session has been verified before"
	case !o.MustVerify():
		return ""
	case o.Invited:
		return ", and the room's invitation requires that"
	}
	return ", and this room has been verified before"
}

func (o Options) keyName() string {
	switch grant, personal := o.Grant(); {
	case personal:
		return "the personal key of " + grant.Name
	case !o.Token.IsZero():
		return "the token"
	case o.Secret.Secret.IsZero():
		return "no secret"
	}
	return "the secret (from " + o.Secret.Source + ")"
}

// MissingSecret is the error for a room that needs a secret when none was found.
func (o Options) MissingSecret() *fault.Error {
	e := fault.New(fault.Refused, "the secret for room %s is missing: "+
		"none in --room-secret, SLEAP_ROOM_SECRET, the secrets folder or credentials.json", o.ownName())
	for _, skipped := range o.Secret.Skipped {
		e = e.Hint("passed over: %s", skipped)
	}
	return e.Hint("ask your lab's admin for an invitation, and paste it into `sleap-rtc room accept`").
		Hint("or save the secret alone with `sleap-rtc room import-secret --room %s`", Quote(o.ownName())).
		Hint("for a new room, make one with `sleap-rtc room create-secret --room %s` or in `sleap-rtc dashboard`", Quote(o.ownName()))
}
