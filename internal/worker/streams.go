package worker

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// openingTimeout is how long a new stream may take over its opening frame.
const openingTimeout = 30 * time.Second

// streamType is how the worker treats streams with one type of opening frame.
type streamType struct {
	// read opens the type to read-only peers. It is closed to them unless it says so.
	read bool
	// cost is the most memory that serve holds.
	cost int64
	// serve has the stream until it returns. An error is sent as a failed reply, so after
	// its own reply serve returns nil, and aborts the stream if it has to.
	serve func(ctx context.Context, c call, stream room.Stream) error
}

// opened adapts a handler that takes the opening frame as a Go value.
func opened[T any](serve func(context.Context, T, room.Stream) error) func(context.Context, call, room.Stream) error {
	return func(ctx context.Context, c call, stream room.Stream) error {
		var body T
		if err := room.Decode(c.frame, &body); err != nil {
			return err
		}
		return serve(ctx, body, stream)
	}
}

// serveStreams returns when the session ends, or at once if its connection has no streams.
func (s *session) serveStreams(ctx context.Context) {
	for {
		stream, err := room.AcceptStream(ctx, s.conn)
		if err != nil {
			return
		}
		lease := s.memory.leaseStream()
		if lease == nil {
			stream.Abort()
			continue
		}
		s.tasks.Go(func() {
			defer lease.end()
			stop := context.AfterFunc(ctx, stream.Abort)
			defer stop()
			if err := s.dispatchStream(ctx, stream, lease); errors.Is(err, errNoRoom) {
				stream.Abort()
			} else if err != nil {
				_ = room.WriteFrame(stream, room.TypeReply, room.AsError(err)) // It fails only if the peer has gone.
			}
			_ = stream.Close()
		})
	}
}

// errNoRoom ends a stream with an abort and no reply. Clients of every release take
// that for a break, and move the file over the data channel, where requests can wait.
var errNoRoom = errors.New("the worker's budget has no room for the stream")

// readOpening pays for a stream's first frame before it reads it.
func readOpening(stream io.Reader, lease *streamLease) ([]byte, error) {
	var size [4]byte
	if _, err := io.ReadFull(stream, size[:]); err != nil {
		return nil, err
	}
	if !lease.grow(frameCopies * int64(min(binary.BigEndian.Uint32(size[:]), room.MaxFrame))) {
		return nil, errNoRoom
	}
	return room.ReadFrame(io.MultiReader(bytes.NewReader(size[:]), stream))
}

func (s *session) dispatchStream(ctx context.Context, stream room.Stream, lease *streamLease) error {
	_ = stream.SetReadDeadline(time.Now().Add(openingTimeout))
	frame, err := readOpening(stream, lease)
	if err != nil {
		return err
	}
	_ = stream.SetReadDeadline(time.Time{})
	header, err := room.DecodeHeader(frame)
	if err != nil {
		return err
	}
	handler, known := s.worker.streamTypes[header.Type]
	if !known {
		return room.Errorf(room.CodeUnknownType, "this worker does not know the stream %.40q", header.Type).
			WithHint("update sleap-rtc on the worker")
	}
	watched := s.watchStream(header.Type, handler.read, frame, stream)
	if err := s.permit(handler.read); err != nil {
		return watched.report(err)
	}
	if !lease.grow(handler.cost) {
		return errNoRoom
	}
	_, err = s.worker.files.guard(frame, func() (any, error) {
		return nil, handler.serve(ctx, call{session: s, frame: frame}, watched)
	})
	if errors.Is(err, drive.ErrHung) {
		// The reply may have begun. The client asks again, and then hears of the drive.
		stream.Abort()
	}
	return watched.report(err)
}
