package peer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// The failures of [Dial] that another try may mend. Refusals match the errors
// of package handshake, or [signaling.ErrUnauthorized].
var (
	ErrRelayUnreachable = errors.New("the relay is unreachable")
	ErrNoWorker         = errors.New("the room has no worker")
	ErrUnreachable      = errors.New("no connection came about")
)

// turnSuffix ends the session of an offer for which both sides use TURN.
const turnSuffix = ".turn"

// DialConfig says which worker to reach, and with which key.
type DialConfig struct {
	Relay   signaling.Endpoint
	Room    string
	Network Network
	// Token is used if it is set, and Secret otherwise.
	Secret secrets.Secret
	Token  secrets.Token
	// RequireVerified refuses a worker that does not prove the key. A token implies it.
	RequireVerified bool
	// Choose picks one of the workers, of which there is at least one. Nil takes the first.
	Choose func(workers []signaling.Peer) (signaling.Peer, error)
}

// Workers lists a room's workers, as the relay tells it.
func Workers(ctx context.Context, relay signaling.Endpoint, room string) ([]signaling.Peer, error) {
	signals, err := discover(ctx, relay, room)
	if err != nil {
		return nil, err
	}
	defer func() { _ = signals.Close() }()
	return signals.Peers(), nil
}

func discover(ctx context.Context, relay signaling.Endpoint, room string) (*signaling.Client, error) {
	bounded, cancel := context.WithTimeout(ctx, relayTimeout)
	defer cancel()
	signals, err := signaling.Dial(bounded, relay, signaling.Registration{Room: room, Discover: &signaling.Filters{Role: signaling.RoleWorker}})
	if err == nil || ctx.Err() != nil || errors.Is(err, signaling.ErrUnauthorized) || errors.Is(err, signaling.ErrBadURL) {
		return signals, err
	}
	return nil, fmt.Errorf("%w: %w", ErrRelayUnreachable, err)
}

// Dial connects to a worker and runs the handshake. ctx bounds only that.
func Dial(ctx context.Context, cfg DialConfig) (*Conn, error) {
	if err := cfg.Network.check(); err != nil {
		return nil, err
	}
	signals, err := discover(ctx, cfg.Relay, cfg.Room)
	if err != nil {
		return nil, err
	}
	defer func() { _ = signals.Close() }()
	if len(signals.Peers()) == 0 {
		return nil, ErrNoWorker
	}
	worker := signals.Peers()[0]
	if cfg.Choose != nil {
		if worker, err = cfg.Choose(signals.Peers()); err != nil {
			return nil, err
		}
	}
	ours := worker.Metadata.Properties["protocol"] == signaling.Protocol
	d := &dialer{
		route:    route{relay: cfg.Relay, signals: signals, network: cfg.Network, trickle: ours},
		worker:   worker.ID,
		protocol: handshake.Protocol(cfg.Token),
		passKey:  cfg.passKey(),
	}
	ch, err := d.open(ctx)
	if err != nil {
		return nil, unreachable(ctx, err)
	}
	conn := &Conn{ch: ch, remote: worker, path: ch.link.path()}
	result, err := prove(ctx, ch, handshake.ClientConfig{Secret: cfg.Secret, Token: cfg.Token, RequireVerified: cfg.RequireVerified, ExpectGreeting: ours})
	if err != nil {
		_ = conn.Close()
		return nil, unreachable(ctx, err)
	}
	conn.verified, conn.legacy, conn.native = result.Verified, result.Legacy, ours || result.Verified || result.Greeted
	return conn, nil
}

func prove(ctx context.Context, ch *channel, cfg handshake.ClientConfig) (result handshake.Result, err error) {
	go ch.read()
	if cfg.Binding.Client, cfg.Binding.Worker, err = ch.link.certificates(); err != nil {
		return result, err
	}
	return handshake.Client(ctx, ch, cfg)
}

func unreachable(ctx context.Context, err error) error {
	refusals := []error{
		handshake.ErrInvalid, handshake.ErrMissing, handshake.ErrTimeout, handshake.ErrIntercepted, handshake.ErrUnverified, signaling.ErrUnauthorized,
	}
	if slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) }) {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%w: %w", ErrUnreachable, err)
}

// dialer races two links. The first has no TURN, so the common case costs the
// relay nothing and waits for no server; the second starts if that is slow.
type dialer struct {
	route
	worker, protocol string
	passKey          []byte

	tasks sync.WaitGroup
	mu    sync.Mutex
	links []*link
}

func (d *dialer) open(ctx context.Context) (ch *channel, err error) {
	ctx, stop := context.WithTimeoutCause(ctx, openTimeout, fmt.Errorf("no channel opened in %v", openTimeout))
	defer stop()
	ctx, fail := context.WithCancelCause(ctx)
	var winner *link
	defer func() {
		fail(nil)
		if err != nil {
			_ = d.signals.Close() // This ends a write that the relay is not taking.
		}
		d.tasks.Wait()
		for _, l := range d.links {
			if l != winner || err != nil {
				l.end(errClosed)
			}
		}
	}()
	d.tasks.Go(func() { d.readSignals(ctx, fail) })

	outcomes := make(chan *link, 2) // nil for a link that failed
	second, left := time.After(directHeadStart), 2
	if !d.trickle { // A Python worker takes one offer at a time.
		second, left = nil, 1
	}
	d.start(ctx, !d.trickle, outcomes, fail)
	for winner == nil {
		select {
		case <-second:
			d.start(ctx, true, outcomes, fail)
		case winner = <-outcomes:
			if left--; winner == nil && left == 0 {
				return nil, errSilent
			}
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return winner.awaitChannel(ctx)
}

func (d *dialer) start(ctx context.Context, turn bool, outcomes chan<- *link, fail func(error)) {
	r, session := d.route, rand.Text()
	if d.trickle && len(d.passKey) > 0 {
		session += "." + makePass(d.passKey, d.signals.ID(), d.worker, session)
	}
	r.turn = turn
	if turn {
		session += turnSuffix
	}
	l, err := newLink(r, d.worker, session)
	if err != nil {
		fail(err)
		return
	}
	d.mu.Lock()
	d.links = append(d.links, l)
	d.mu.Unlock()
	d.tasks.Go(func() {
		if err := l.offer(ctx, d.protocol); err != nil {
			fail(err)
			return
		}
		d.tasks.Go(func() { l.sendCandidates(ctx) })
		select {
		case <-l.connected:
			outcomes <- l
		case <-l.life.Done():
			outcomes <- nil
		case <-ctx.Done():
		}
	})
}

func (l *link) offer(ctx context.Context, protocol string) error {
	dc, err := l.pc.CreateDataChannel("sleap-rtc", &webrtc.DataChannelInit{Protocol: &protocol})
	if err != nil {
		return err
	}
	l.adopt(dc)
	offer, err := l.pc.CreateOffer(nil)
	if err != nil {
		return err
	}
	return l.describe(ctx, offer)
}

func (d *dialer) readSignals(ctx context.Context, fail func(error)) {
	for answered := false; ; {
		signal, err := d.signals.Recv(ctx)
		if err != nil {
			if !answered {
				fail(err)
			}
			return
		}
		l := d.find(signal.Session)
		switch {
		case signal.Type == signaling.TypeError && !answered:
			fail(signal.Err)
		case l == nil || signal.Peer != d.worker:
		case signal.Type == signaling.TypeCandidate:
			l.addCandidate(signal.Candidate)
		case signal.Type == signaling.TypeAnswer:
			answered = true
			if err := l.setRemote(webrtc.SDPTypeAnswer, signal.SDP); err != nil {
				fail(err)
			}
		}
	}
}

// find takes no session for the first link, since Python workers send none back.
func (d *dialer) find(session string) *link {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, l := range d.links {
		if l.session == session || session == "" {
			return l
		}
	}
	return nil
}
