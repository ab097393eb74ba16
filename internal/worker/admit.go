package worker

import (
	"bytes"
	"context"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// Host is what a translator for a foreign peer gets of the worker.
type Host struct {
	// Open returns a new connection to the worker, with the peer's role.
	Open func() room.Conn
	// PeerID is the peer's id on the relay.
	PeerID string
	// Signed says that the peer got in by an authorized key.
	Signed bool
	// Quit has the relay tell the peer to exit.
	Quit func()
}

// servePeer serves a data channel that has passed the handshake.
func (w *Worker) servePeer(ctx context.Context, conn *peer.Conn, opts *Options) {
	defer func() { _ = conn.Close() }()
	caller, ok := opts.callerOf(conn)
	if !ok {
		return
	}
	ctx, end := context.WithCancel(ctx)
	defer end()
	log := w.cfg.Logger.With("peer", conn.Remote().ID)
	if caller.proven() {
		log = log.With("person", caller.grant.Name)
		// The abort does not wait for requests that are under way, and takes the streams with it.
		leave := w.people.enter(caller.grant, sync.OnceFunc(func() {
			end()
			go conn.Abort()
		}))
		defer leave()
	}
	log.Info("client connected", "role", caller.Role, "path", conn.Path())
	defer log.Debug("client left")

	first, ok := w.firstText(ctx, conn, caller)
	if !ok {
		w.audit.admitted(caller.auditEntry("")) // It has left before it gave a name.
		return
	}
	if opts.Foreign == nil || bytes.HasPrefix(bytes.TrimSpace(first), []byte("{")) {
		w.ServeCaller(ctx, room.Unread(conn, first), caller)
		return
	}
	caller.Via = strings.TrimSuffix("Python tool, "+caller.Via, ", ")
	var sessions sync.WaitGroup
	defer sessions.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	opts.Foreign(ctx, room.Unread(conn, first), Host{
		PeerID: conn.Remote().ID,
		Signed: conn.Signed(),
		Quit:   conn.Quit,
		Open: func() room.Conn {
			near, far := room.Pipe()
			sessions.Go(func() { w.ServeCaller(ctx, far, caller) })
			return near
		},
	})
}

// firstText drops binary frames: before any request they can only be keep-alives.
// A peer that says nothing takes a place too.
func (w *Worker) firstText(ctx context.Context, conn room.Conn, caller Caller) (frame []byte, ok bool) {
	if !w.takePlace(ctx, conn, caller) {
		return nil, false
	}
	defer w.sessions.Add(-1)
	ctx, cancel := context.WithTimeout(ctx, firstFrameTimeout)
	defer cancel()
	for {
		if frame, text, err := conn.Recv(ctx); err != nil || text {
			return frame, err == nil
		}
	}
}
