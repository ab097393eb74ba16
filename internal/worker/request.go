package worker

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// request is how the worker treats one type of frame.
type request struct {
	// read opens the request to read-only peers. A request is closed to them
	// unless it says so.
	read bool
	// owner closes the request to all but holders of the secret.
	owner bool
	// urgent does not wait for the budget, which those whom it is to shut out could be holding.
	urgent bool
	// repeatable says that serving a changing request twice does no harm, so
	// its reply need not be remembered.
	repeatable bool
	// inline serves the request before the peer's next frame is read, for
	// requests whose order matters. Others run side by side.
	inline bool
	serve  func(ctx context.Context, c call) (reply any, err error)
}

// call is one request being served.
type call struct {
	session *session
	frame   []byte
	// key is the same when a client repeats a request, and empty if the
	// request had no id or changes nothing.
	key string
}

// decoded adapts a handler that takes its request as a Go value.
func decoded[T any](serve func(context.Context, call, T) (any, error)) func(context.Context, call) (any, error) {
	return func(ctx context.Context, c call) (any, error) {
		var body T
		if err := room.Decode(c.frame, &body); err != nil {
			return nil, err
		}
		return serve(ctx, c, body)
	}
}

func ping(context.Context, call) (any, error) { return nil, nil }

// permit is the one place where a role is checked.
func (s *session) permit(read bool) error {
	if read || s.caller.Role == room.ReadWrite {
		return nil
	}
	return s.caller.errReadOnly()
}

func (s *session) permitRequest(req request) error {
	if err := s.permit(req.read); err != nil {
		return err
	}
	if req.owner && s.caller.Key != room.KeySecret {
		return room.Errorf(room.CodeNotAllowed, "only a holder of the room's secret may ask for that")
	}
	return nil
}

// dispatch answers one text frame.
func (s *session) dispatch(ctx context.Context, frame []byte) {
	header, err := room.DecodeHeader(frame)
	if err == nil && header.Type == room.TypeHello {
		if err = s.hello(ctx, frame); err == nil {
			return
		}
	}
	req, known := s.worker.requests[header.Type]
	if err == nil && !known {
		err = room.Errorf(room.CodeUnknownType, "this worker does not know the request %.40q", header.Type).
			WithHint("update sleap-rtc on the worker")
	}
	if err == nil {
		if err = s.permitRequest(req); err != nil {
			s.watch(header.Type, req.read, frame)(nil, err)
		}
	}
	if err != nil {
		s.reply(ctx, header, nil, err)
		return
	}

	cost := requestCost(frame)
	switch {
	case !req.urgent:
		if err := s.memory.awaitRoom(ctx, cost); err != nil {
			s.reply(ctx, header, nil, err)
			return
		}
	case !s.memory.requests.tryTake(cost):
		// Outside the budget, a connection gets one request at a time.
		cost = 0
		req.inline = true
	}
	c := call{session: s, frame: frame}
	if !req.read && !req.repeatable && header.ID != nil {
		c.key = s.requestKey(frame)
	}
	answer := func() {
		defer s.memory.requests.giveBack(cost)
		body, err := s.worker.replies.once(ctx, c.key, func(ctx context.Context) (any, error) {
			done := s.watch(header.Type, req.read, frame)
			body, err := s.memory.inTurn(ctx, header.Type, func() (any, error) {
				return s.worker.files.guard(frame, func() (any, error) { return req.serve(ctx, c) })
			})
			done(body, err)
			return body, err
		})
		s.reply(ctx, header, body, err)
	}
	if req.inline {
		answer()
		return
	}
	select {
	case s.slots <- struct{}{}:
		s.tasks.Go(func() {
			defer func() { <-s.slots }()
			answer()
		})
	case <-ctx.Done():
		s.memory.requests.giveBack(cost)
	}
}

// requestKey covers the whole frame, not the id alone, so that programs which
// all count their ids from 1 do not get each other's replies.
func (s *session) requestKey(frame []byte) string {
	h := sha256.New()
	_, _ = fmt.Fprintf(h, "%s%q%s", s.caller.grant.ID, s.profile().Client, canonical(frame))
	return hex.EncodeToString(h.Sum(nil)[:16])
}

func (s *session) reply(ctx context.Context, to room.Header, body any, err error) {
	header := room.Header{Type: room.TypeReply, ID: to.ID}
	var frame []byte
	if err == nil {
		frame, err = room.Encode(header, body)
	}
	// A failure that is itself too large gives way to one that says so.
	for err != nil {
		frame, err = room.Encode(header, room.AsError(err))
	}
	s.send(ctx, frame, true)
}
