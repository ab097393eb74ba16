package peer

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"log/slog"
	"maps"
	mathrand "math/rand/v2"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// ListenConfig says where a worker registers and whom it admits.
type ListenConfig struct {
	Relay   signaling.Endpoint
	Room    string
	Name    string
	Network Network

	Secret         secrets.Secret
	Tokens         []secrets.Token
	AuthorizedKeys []ed25519.PublicKey
	// CurrentKeys, if set, is asked at each handshake, and its answer stands in for AuthorizedKeys.
	CurrentKeys func() []ed25519.PublicKey
	// AllowAnonymous must be set to listen with none of the above, which admits anybody.
	AllowAnonymous bool
	// CheckGrant, if set, admits personal keys of Secret, as in [handshake.WorkerConfig]. It is called concurrently.
	CheckGrant func(grant string) error
	// OnRefused, if set, is called concurrently for each handshake that the listener refuses. Strangers can cause many.
	OnRefused func(Refusal)

	Metadata signaling.Metadata
	// PropertiesFor, if set, returns further properties to advertise, which depend on the listener's id at the relay.
	PropertiesFor func(peerID string) map[string]any
	// Logger may be nil.
	Logger *slog.Logger
}

// Refusal is a handshake that a listener has refused.
type Refusal struct {
	// Address and Path are as of a [Conn].
	Address, Path string
	// Grant is the one that the client named, if any. It was proved only if Err is a [handshake.Declined].
	Grant string
	Err   error
}

// Listener accepts the clients of a room.
type Listener struct {
	cfg        ListenConfig
	life       context.Context
	end        context.CancelFunc
	tasks      sync.WaitGroup
	accepted   chan *Conn
	registered chan struct{}
	pending    *pending

	metadata    atomic.Pointer[signaling.Metadata]
	newMetadata chan struct{}
	noUDP       atomic.Bool
}

// propertyNoUDP is advertised as true by a listener that gets no reply from the relay's STUN.
const propertyNoUDP = "no_udp"

// Listen returns at once. Until ctx ends or it is closed, the listener registers
// with the relay in the background, and again whenever it loses it.
func Listen(ctx context.Context, cfg ListenConfig) (*Listener, error) {
	keyless := cfg.Secret.IsZero() && len(cfg.Tokens) == 0 && len(cfg.AuthorizedKeys) == 0 && cfg.CurrentKeys == nil
	if keyless && !cfg.AllowAnonymous {
		return nil, errors.New("a listener needs a secret, a token, an authorized key or AllowAnonymous")
	}
	if _, err := cfg.Relay.HTTPURL(""); err != nil {
		return nil, err
	}
	if err := cfg.Network.check(); err != nil {
		return nil, err
	}
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	l := &Listener{
		cfg: cfg, accepted: make(chan *Conn), registered: make(chan struct{}),
		pending: newPending(cfg.Network), newMetadata: make(chan struct{}, 1),
	}
	l.life, l.end = context.WithCancel(ctx)
	l.SetMetadata(cfg.Metadata)
	l.tasks.Go(l.keepRegistered)
	return l, nil
}

// Accept returns the next client that has passed the handshake.
func (l *Listener) Accept(ctx context.Context) (*Conn, error) {
	select {
	case conn := <-l.accepted:
		return conn, nil
	case <-l.life.Done():
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Registered closes when clients can first find the listener.
func (l *Listener) Registered() <-chan struct{} { return l.registered }

// SetMetadata changes what the listener advertises.
func (l *Listener) SetMetadata(m signaling.Metadata) {
	properties := map[string]any{"protocol": signaling.Protocol, "worker_name": l.cfg.Name}
	maps.Copy(properties, m.Properties)
	l.metadata.Store(&signaling.Metadata{Tags: m.Tags, Properties: properties})
	l.advertiseAgain()
}

func (l *Listener) advertiseAgain() {
	select {
	case l.newMetadata <- struct{}{}:
	default:
	}
}

// advertised returns the metadata for a registration under this id.
func (l *Listener) advertised(peerID string) signaling.Metadata {
	m := *l.metadata.Load()
	m.Properties = maps.Clone(m.Properties)
	if l.noUDP.Load() {
		m.Properties[propertyNoUDP] = true
	}
	if l.cfg.PropertiesFor != nil {
		maps.Copy(m.Properties, l.cfg.PropertiesFor(peerID))
	}
	return m
}

// checkUDP tells clients not to wait for a sign of UDP that will not come.
func (l *Listener) checkUDP(signals *signaling.Client) {
	server, address := firstUDP(signals.ICEServers(), "stun:")
	if address == "" || l.cfg.Network.TCPOnly {
		return
	}
	ctx, cancel := context.WithTimeout(l.life, stunPatience)
	defer cancel()
	noUDP := probeUDP(ctx, l.cfg.Network, server, address, nil) != nil
	if l.noUDP.Swap(noUDP) != noUDP {
		l.advertiseAgain()
	}
}

// Close leaves the room. Accepted connections stay open.
func (l *Listener) Close() error {
	l.end()
	l.tasks.Wait()
	return nil
}

func (l *Listener) keepRegistered() {
	reg := signaling.Registration{
		Room:   l.cfg.Room,
		Role:   signaling.RoleWorker,
		PeerID: "worker-" + strings.ToLower(rand.Text()[:12]),
		Resume: rand.Text(),
	}
	markRegistered := sync.OnceFunc(func() { close(l.registered) })
	var lastFailure string
	for wait := firstRedial; ; wait = min(2*wait, longestRedial) {
		reg.Metadata = l.advertised(reg.PeerID)
		dialing, cancel := context.WithTimeout(l.life, relayTimeout)
		signals, err := signaling.Dial(dialing, l.cfg.Relay, reg)
		cancel()
		if err == nil {
			l.cfg.Logger.Info("registered with the relay", "room", l.cfg.Room, "id", signals.ID())
			if signals.ID() != reg.PeerID {
				_ = signals.UpdateMetadata(l.life, l.advertised(signals.ID())) // serve notices a broken socket.
			}
			markRegistered()
			wait, lastFailure, err = firstRedial, "", l.serve(signals)
		}
		if l.life.Err() != nil {
			return
		}
		if err.Error() != lastFailure {
			lastFailure = err.Error()
			l.cfg.Logger.Warn("not registered with the relay; trying again", "err", err, "hint", hintOf(err))
		}
		// The jitter keeps a relay's workers from all coming back at one instant.
		select {
		case <-time.After(wait/2 + mathrand.N(wait/2)):
		case <-l.life.Done():
			return
		}
	}
}

func hintOf(err error) string {
	var hinted interface{ Hints() []string }
	if errors.As(err, &hinted) && len(hinted.Hints()) > 0 {
		return hinted.Hints()[0]
	}
	return "check the relay's URL, and that it is running"
}

func (l *Listener) serve(signals *signaling.Client) error {
	defer func() { _ = signals.Close() }()
	l.tasks.Go(func() { l.checkUDP(signals) })
	l.tasks.Go(func() {
		for {
			select {
			case <-l.newMetadata:
				_ = signals.UpdateMetadata(l.life, l.advertised(signals.ID())) // The next registration has it too.
			case <-signals.Done():
				return
			}
		}
	})
	for {
		signal, err := signals.Recv(l.life)
		if err != nil {
			return err
		}
		switch signal.Type {
		case signaling.TypeOffer:
			l.handleOffer(signals, signal)
		case signaling.TypeCandidate:
			if link := l.pending.find(signal.Peer, signal.Session); link != nil {
				link.addCandidate(signal.Candidate)
			}
		}
	}
}
