package peer

import (
	"context"
	"errors"
	"fmt"
	"slices"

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

const (
	// turnSuffix ends the session of an offer for which both sides use TURN.
	turnSuffix = ".turn"
	// tcpSuffix ends that of an offer for which both use only the relay's HTTP port.
	tcpSuffix = ".tcp" + turnSuffix
)

// DialConfig says which worker to reach, and with which key.
type DialConfig struct {
	Relay   signaling.Endpoint
	Room    string
	Network Network
	// Token, which may be a personal key, is used if it is set, and Secret otherwise.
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
	workers := &signaling.Filters{Role: signaling.RoleWorker}
	signals, err := signaling.Dial(bounded, relay, signaling.Registration{Room: room, Discover: workers})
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
	spare := dialSpareTunnel(ctx, cfg.Relay)
	defer spare.discard()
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
	if _, offered := signals.Tunnel(); cfg.Network.TCPOnly && !offered {
		return nil, fmt.Errorf("%w: the relay forwards nothing through its HTTP port", ErrUnreachable)
	}
	d := &dialer{
		route:       route{relay: cfg.Relay, room: cfg.Room, signals: signals, network: cfg.Network, trickle: ours, spare: spare},
		worker:      worker.ID,
		protocol:    handshake.Protocol(cfg.Token),
		passKey:     cfg.passKey(),
		expectNoUDP: worker.Metadata.Properties[propertyNoUDP] == true,
	}
	ch, err := d.open(ctx)
	if err != nil {
		return nil, unreachable(ctx, err)
	}
	conn := &Conn{ch: ch, remote: worker, path: ch.link.path()}
	result, err := prove(ctx, ch, handshake.ClientConfig{
		Secret:          cfg.Secret,
		Token:           cfg.Token,
		RequireVerified: cfg.RequireVerified,
		ExpectGreeting:  ours,
	})
	if err != nil {
		_ = conn.Close()
		return nil, unreachable(ctx, err)
	}
	conn.verified, conn.legacy, conn.native = result.Verified, result.Legacy, ours || result.Verified || result.Greeted
	if conn.native {
		conn.opener = newOpener(ch.link, conn.path)
		go ch.watchForStall()
	}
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
		handshake.ErrInvalid, handshake.ErrMissing, handshake.ErrTimeout,
		handshake.ErrIntercepted, handshake.ErrUnverified, signaling.ErrUnauthorized,
	}
	if slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) }) {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%w: %w", ErrUnreachable, err)
}
