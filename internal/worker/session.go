package worker

import (
	"cmp"
	"context"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// session is one admitted connection.
type session struct {
	worker *Worker
	conn   room.Conn
	caller Caller
	id     string
	end    context.CancelFunc
	slots  chan struct{}
	memory *allowance
	// tasks are waited for when the session ends.
	tasks sync.WaitGroup

	greeting atomic.Pointer[room.Hello]
	sent     atomic.Int64 // the rev of the last event sent
	stopFeed func()       // used by the reading goroutine alone
}

// ServeCaller answers conn until it or ctx ends, and closes it. It trusts that the peer has been admitted as this caller.
func (w *Worker) ServeCaller(ctx context.Context, conn room.Conn, caller Caller) {
	defer func() { _ = conn.Close() }()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &session{
		worker: w, conn: conn, caller: caller, id: strings.ToLower(room.NewID()[:8]),
		end: cancel, slots: make(chan struct{}, maxInFlight), stopFeed: func() {}, memory: w.budget.open(caller.Role),
	}
	if !w.takePlace(ctx, conn, caller) {
		return
	}
	defer w.sessions.Add(-1)
	s.read(ctx)
	cancel()
	s.tasks.Wait()
	w.files.leave(s)
	w.setPresent(s.id, nil)
}

// takePlace counts a connection, or tells it that it is one too many. One that
// is refused is never counted, so many refusals cannot keep another peer out.
func (w *Worker) takePlace(ctx context.Context, conn room.Conn, caller Caller) bool {
	limit := caller.places()
	for taken := w.sessions.Load(); taken < limit; taken = w.sessions.Load() {
		if w.sessions.CompareAndSwap(taken, taken+1) {
			return true
		}
	}
	busy := room.Errorf(room.CodeBusy, "the worker already has %d connections", limit)
	if frame, err := room.Encode(room.Header{Type: room.TypeReply}, busy); err == nil {
		_ = conn.Send(ctx, frame, true) // It is closed next, whatever comes of this.
	}
	return false
}

func (s *session) read(ctx context.Context) {
	for {
		frame, text, err := s.conn.Recv(ctx)
		if err != nil || ctx.Err() != nil {
			return
		}
		if s.greeting.Load() == nil && !isHello(frame, text) {
			s.greet(ctx, room.Hello{})
		}
		if text {
			s.dispatch(ctx, frame)
			continue
		}
		// Binary frames carry uploads.
		if err = s.permit(false); err == nil {
			err = s.worker.files.chunk(frame)
		}
		if err != nil {
			s.reply(ctx, room.Header{}, nil, err)
		}
	}
}

func isHello(frame []byte, text bool) bool {
	if !text {
		return false
	}
	header, err := room.DecodeHeader(frame)
	return err == nil && header.Type == room.TypeHello && room.Decode(frame, &room.Hello{}) == nil
}

// send ends the session if the frame cannot be sent.
func (s *session) send(ctx context.Context, frame []byte, text bool) {
	if err := s.conn.Send(ctx, frame, text); err != nil {
		s.end()
	}
}

// profile is the peer's latest hello.
func (s *session) profile() *room.Hello { return s.greeting.Load() }

func (s *session) hello(ctx context.Context, frame []byte) error {
	var hello room.Hello
	if err := room.Decode(frame, &hello); err != nil {
		return err
	}
	s.greet(ctx, hello)
	return nil
}

var colourPattern = regexp.MustCompile(`^#[0-9a-fA-F]{3}([0-9a-fA-F]{3})?$`)

func (s *session) greet(ctx context.Context, hello room.Hello) {
	name := safetext.Line(safetext.Clip(strings.TrimSpace(hello.Name), room.MaxPeerName))
	hello.Name = cmp.Or(s.caller.grant.Name, safetext.Clip(name, room.MaxPeerName), "guest")
	hello.Colour = colourPattern.FindString(hello.Colour)
	before := s.profile()
	if before != nil {
		hello.Client, hello.Quiet = before.Client, before.Quiet
	}
	s.greeting.Store(&hello)
	if !hello.Quiet {
		peer := room.Peer{ID: s.id, Name: hello.Name, Colour: hello.Colour, Role: s.caller.Role, Proven: s.caller.proven()}
		s.worker.setPresent(s.id, &peer)
	}
	if before == nil {
		s.worker.audit.admitted(s.auditEntry())
		s.tasks.Go(func() { s.serveStreams(ctx) })
	}
	if before == nil || hello.LastSeenRev != nil {
		s.startFeed(ctx, hello)
	}
}
