package peer

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/carrier"
)

// opener is the client's half of a connection's streams. It makes a carrier when the
// first stream is wanted, and another if that one breaks.
type opener struct {
	link    *link
	control func() (*caller, error)
	// directLink has the direct path: the connection's own link, or one found later.
	directLink atomic.Pointer[link]
	lookAgain  sync.Once
	tampered   atomic.Bool

	mu     sync.Mutex
	latest *attempt
}

// attempt is the making of one carrier.
type attempt struct {
	done chan struct{}
	// These are set before done closes.
	carrier *carrier.Carrier
	err     error
	ended   time.Time
}

func newOpener(l *link, path string) *opener {
	o := &opener{link: l}
	o.control = sync.OnceValues(func() (*caller, error) { return l.openControl(func() { o.tampered.Store(true) }) })
	if path == pathDirect {
		o.directLink.Store(l)
	}
	return o
}

// outdated reports whether a new attempt is called for.
func (a *attempt) outdated() bool {
	select {
	case <-a.done:
	default:
		return false
	}
	cause := a.err
	if cause == nil {
		cause = context.Cause(a.carrier.Life())
	}
	if cause == nil || errors.Is(cause, ErrTampered) {
		return false
	}
	return a.err == nil || time.Since(a.ended) > carrierRetry
}

// prepare returns the attempt that is under way or still holds, or else starts one.
func (o *opener) prepare() *attempt {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.latest == nil || o.latest.outdated() {
		fresh := &attempt{done: make(chan struct{})}
		o.latest = fresh
		go func() {
			defer close(fresh.done)
			fresh.carrier, fresh.err = o.makeCarrier()
			fresh.ended = time.Now()
		}()
	}
	return o.latest
}

func (o *opener) carrier(ctx context.Context) (*carrier.Carrier, error) {
	a := o.prepare()
	select {
	case <-a.done:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	switch {
	case o.tampered.Load():
		return nil, ErrTampered
	case a.err == nil || errors.Is(a.err, ErrTampered):
		return a.carrier, a.err
	case o.link.life.Err() != nil:
		return nil, context.Cause(o.link.life)
	}
	return nil, fmt.Errorf("%w: %s", ErrNoStreams, a.err.Error())
}

// makeCarrier returns once the carrier has a lane: a direct one if it can.
func (o *opener) makeCarrier() (*carrier.Carrier, error) {
	control, err := o.control()
	if err != nil {
		return nil, err
	}
	identity, err := carrier.NewIdentity()
	if err != nil {
		return nil, err
	}
	c := carrier.New(o.link.life, true)
	ctx, cancel := context.WithTimeout(c.Life(), carrierTimeout)
	defer cancel()
	// The lane's own request follows at once, without waiting for this reply.
	awaitTheirs := control.start(controlMessage{Type: controlCarrier, Certificate: identity.Hash()})
	lanes := &laneDialer{opener: o, control: control, config: sync.OnceValues(func() (*tls.Config, error) {
		reply, err := awaitTheirs(ctx)
		return identity.Pinned(reply.Certificate), err
	})}

	first, err := lanes.firstDirect(ctx)
	switch {
	case err == nil || errors.Is(err, errNoControl):
	case o.link.signals.CanJoin():
		first, err = lanes.relayed(ctx)
	default:
		err = fmt.Errorf("%w, and the relay joins no streams", err)
	}
	if err != nil {
		c.Close(err)
		return nil, err
	}
	c.Add(first)
	go c.Govern(control.ping, lanes.dial)
	if o.directLink.Load() == nil && !o.link.network.TCPOnly {
		o.lookAgain.Do(func() { go lanes.moveToDirectPath(c) })
	}
	return c, nil
}
