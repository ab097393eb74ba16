package client

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Info describes a connection.
type Info struct {
	Worker Listing `json:"worker"`
	// Verified says that the worker holds the key and nobody is in between.
	Verified bool `json:"verified"`
	// Legacy says that the worker asked for no secret.
	Legacy bool `json:"legacy"`
	// Native says that the worker speaks room frames itself.
	Native  bool   `json:"native"`
	Path    string `json:"path"`
	Relayed bool   `json:"relayed"`
	// Others counts the other workers that would have done.
	Others int `json:"-"`
}

// Conn is one connection to a worker, past the handshake. It speaks room frames.
type Conn struct {
	room.Conn
	Info Info
}

// namesakeGrace is how long a client that reconnects waits for its worker while
// only others answer. A worker that has lost the relay is back within it.
const (
	namesakeGrace = 6 * time.Second
	namesakeRetry = time.Second
)

// errSeveral ends a dial that has found more than one worker to try.
var errSeveral = errors.New("several workers fit")

// Dial makes one connection to a worker. A client with a key takes a verified one
// whenever there is one among those that fit. The errors have a kind and next steps.
func Dial(ctx context.Context, opts Options) (*Conn, error) {
	began := time.Now()
	for {
		conn, fit, err := opts.dialBest(ctx)
		stillListed := slices.ContainsFunc(fit, func(w Listing) bool { return w.ID == opts.previous.ID })
		refusedByOthers := opts.verifiedBefore && !stillListed && fault.KindOf(err) == fault.Refused && len(fit) > 0
		if !refusedByOthers || time.Since(began) > namesakeGrace {
			return conn, err
		}
		select {
		case <-time.After(namesakeRetry):
		case <-ctx.Done():
			return nil, err
		}
	}
}

// DialListed is [Dial] for exactly this worker.
func DialListed(ctx context.Context, opts Options, w Listing) (*Conn, error) {
	conn, err := opts.dialListed(ctx, w, opts.MustVerify())
	if err != nil {
		return nil, err
	}
	return opts.adopt(conn, 0)
}

// dialBest also returns the workers that fit. One alone costs a single visit to the relay.
func (o Options) dialBest(ctx context.Context) (*Conn, []Listing, error) {
	var fit []Listing
	conn, err := o.dial(ctx, o.MustVerify(), func(peers []signaling.Peer) (id string, err error) {
		all := o.listingsOf(peers)
		o.noteWorkers(all)
		if fit, err = o.candidates(all); err != nil {
			return "", err
		}
		if len(fit) > 1 && o.key() != nil && slices.ContainsFunc(fit, func(w Listing) bool { return w.Native }) {
			return "", errSeveral
		}
		return fit[0].ID, nil
	})
	if errors.Is(err, errSeveral) {
		conn, err = o.dialAmong(ctx, o.byAffinity(ctx, fit))
	}
	if err != nil {
		return nil, fit, err
	}
	adopted, err := o.adopt(conn, len(fit)-1)
	return adopted, fit, err
}

func (o Options) dialAmong(ctx context.Context, fit []Listing) (*peer.Conn, error) {
	s := newSearch(o, fit)
	if winner := s.best(ctx); winner != nil {
		return winner.conn, nil
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if w, ok := s.unverified(); ok {
		return o.dialListed(ctx, w, false)
	}
	return nil, s.failure()
}

func (o Options) dialListed(ctx context.Context, w Listing, mustVerify bool) (*peer.Conn, error) {
	return o.dial(ctx, mustVerify, func(peers []signaling.Peer) (string, error) {
		if !slices.ContainsFunc(peers, func(p signaling.Peer) bool { return p.ID == w.ID }) {
			return "", fault.New(fault.Unreachable, "worker %s has left room %s", w.Name, o.Room).Hint("try again")
		}
		return w.ID, nil
	})
}

// dial connects to the one of the listed peers whose id choose returns.
func (o Options) dial(ctx context.Context, mustVerify bool, choose func([]signaling.Peer) (string, error)) (*peer.Conn, error) {
	var chosen signaling.Peer
	conn, err := peer.Dial(ctx, peer.DialConfig{
		Relay:           o.Relay,
		Room:            o.Room,
		Network:         o.Network,
		Secret:          o.Secret.Secret,
		Token:           o.Token,
		RequireVerified: mustVerify,
		Choose: func(peers []signaling.Peer) (signaling.Peer, error) {
			id, err := choose(peers)
			if err == nil {
				chosen = peers[slices.IndexFunc(peers, func(p signaling.Peer) bool { return p.ID == id })]
			}
			return chosen, err
		},
	})
	if err != nil {
		return nil, o.explain(err, listingOf(chosen))
	}
	return conn, nil
}

// adopt remembers that the room is verified, if it is, and wraps conn for the caller.
func (o Options) adopt(conn *peer.Conn, others int) (*Conn, error) {
	if conn.Verified() && o.Token.IsZero() {
		o.rememberVerified()
	}
	return o.speakFrames(conn, Info{
		Worker:   listingOf(conn.Remote()),
		Verified: conn.Verified(),
		Legacy:   conn.Legacy(),
		Native:   conn.Native(),
		Path:     conn.Path(),
		Relayed:  conn.Relayed(),
		Others:   others,
	})
}

func (o Options) speakFrames(conn *peer.Conn, info Info) (*Conn, error) {
	switch {
	case info.Native:
		return &Conn{abortOnClose{conn}, info}, nil
	case o.Foreign != nil:
		return &Conn{o.Foreign(conn, conn.Remote()), info}, nil
	}
	_ = conn.Close()
	return nil, fault.New(fault.Failed, "worker %s does not speak %s", info.Worker.Name, room.Protocol).
		Hint("run this sleap-rtc as the worker")
}

// Again returns options that lead to the worker of this connection again, with no less assurance.
func (i Info) Again(opts Options) Options { return opts.pinnedTo(i) }

func (o Options) pinnedTo(info Info) Options {
	o.previous, o.Worker, o.JobID, o.MinGPUMemory = info.Worker, info.Worker.Name, "", 0
	if info.Verified {
		o.verifiedBefore = true
	}
	return o
}

// abortOnClose closes without waiting for acknowledgements: all that matters to a
// client has had a reply, and the wait would add to every command.
type abortOnClose struct{ *peer.Conn }

func (a abortOnClose) Close() error {
	a.Abort()
	return nil
}
