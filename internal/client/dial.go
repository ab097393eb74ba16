package client

import (
	"context"
	"slices"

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

// Dial connects to a worker once. Its errors have a kind and next steps.
func Dial(ctx context.Context, opts Options) (*Conn, error) {
	var tried []string
	for {
		conn, info, err := dialOne(ctx, opts, tried)
		// A token belongs to one worker, and only the handshake can tell which.
		if !opts.Token.IsZero() && fault.KindOf(err) == fault.Refused && info.Others > 0 {
			tried = append(tried, info.Worker.ID)
			continue
		}
		if err != nil {
			return nil, err
		}
		if info.Verified && opts.Token.IsZero() {
			opts.rememberVerified()
		}
		return opts.speakFrames(conn, info)
	}
}

func dialOne(ctx context.Context, opts Options, tried []string) (*peer.Conn, Info, error) {
	var info Info
	cfg := peer.DialConfig{
		Relay: opts.Relay, Room: opts.Room, Network: opts.Network, Token: opts.Token,
		RequireVerified: opts.mustVerify(),
		Choose: func(peers []signaling.Peer) (signaling.Peer, error) {
			untried := keep(listingsOf(peers), func(w Listing) bool { return !slices.Contains(tried, w.ID) })
			if len(untried) == 0 {
				return signaling.Peer{}, peer.ErrNoWorker
			}
			fit, err := opts.candidates(untried)
			if err != nil {
				return signaling.Peer{}, err
			}
			info.Worker, info.Others = fit[0], len(fit)-1
			return peers[slices.IndexFunc(peers, func(p signaling.Peer) bool { return p.ID == fit[0].ID })], nil
		},
	}
	if opts.Token.IsZero() {
		cfg.Secret = opts.Secret.Secret
	}
	conn, err := peer.Dial(ctx, cfg)
	if err != nil {
		return nil, info, opts.explain(err, info.Worker)
	}
	info.Verified, info.Legacy, info.Native = conn.Verified(), conn.Legacy(), conn.Native()
	info.Path, info.Relayed = conn.Path(), conn.Relayed()
	return conn, info, nil
}

func (o Options) speakFrames(conn *peer.Conn, info Info) (*Conn, error) {
	switch {
	case info.Native:
		return &Conn{abrupt{conn}, info}, nil
	case o.Foreign != nil:
		return &Conn{o.Foreign(conn, conn.Remote()), info}, nil
	}
	_ = conn.Close()
	return nil, fault.New(fault.Failed, "worker %s does not speak %s", info.Worker.Name, room.Protocol).
		Hint("run this sleap-rtc as the worker")
}

// pinnedTo returns options that lead to the same worker again, with no less
// assurance than the first time.
func (o Options) pinnedTo(info Info) Options {
	o.peerID, o.Worker, o.JobID, o.MinGPUMemory = info.Worker.ID, info.Worker.Name, "", 0
	if info.Verified {
		o.verifiedBefore = true
	}
	return o
}

// abrupt closes without waiting for acknowledgements: all that matters to a
// client has had a reply, and the wait would add to every command.
type abrupt struct{ *peer.Conn }

func (a abrupt) Close() error {
	a.Abort()
	return nil
}
