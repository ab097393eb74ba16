package room

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/sleap-rtc/sleap-rtc/peer"
)

// Stream is a byte stream beside a connection's frames. It starts with a frame from the
// client, whose type says what follows. On a stream, a frame has its length in front.
type Stream = peer.Stream

// OpenStream opens a stream with this opening frame, and does not wait for the worker.
// It fails with [peer.ErrNoStreams] where there are only frames.
func (l *Link) OpenStream(ctx context.Context, streamType string, request any) (Stream, error) {
	stream, err := OpenBareStream(ctx, l.conn)
	if err != nil {
		return nil, err
	}
	if err := WriteFrame(stream, streamType, request); err != nil {
		stream.Abort()
		return nil, err
	}
	return stream, nil
}

// OpenBareStream opens a stream on conn, and writes nothing to it.
func OpenBareStream(ctx context.Context, conn Conn) (Stream, error) {
	if conn, ok := conn.(streamOpener); ok {
		return conn.OpenStream(ctx)
	}
	return nil, peer.ErrNoStreams
}

type streamOpener interface {
	OpenStream(context.Context) (Stream, error)
}

// PrepareStreams starts the round trips that the link's first stream needs, and returns at once.
func (l *Link) PrepareStreams() {
	if conn, ok := l.conn.(interface{ PrepareStreams() }); ok {
		conn.PrepareStreams()
	}
}

// AcceptStream returns the next stream that the peer at conn has opened.
func AcceptStream(ctx context.Context, conn Conn) (Stream, error) {
	switch conn := conn.(type) {
	case *unreadConn:
		return AcceptStream(ctx, conn.Conn)
	case interface {
		AcceptStream(context.Context) (Stream, error)
	}:
		return conn.AcceptStream(ctx)
	}
	return nil, peer.ErrNoStreams
}

// WriteFrame writes one frame to a stream.
func WriteFrame(w io.Writer, frameType string, body any) error {
	frame, err := Encode(Header{Type: frameType}, body)
	if err != nil {
		return err
	}
	_, err = w.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(frame))), frame...))
	return err
}

// ReadFrame reads one frame from a stream, and nothing past it.
func ReadFrame(r io.Reader) ([]byte, error) {
	var size uint32
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	if size > MaxFrame {
		return nil, Errorf(CodeTooLarge, "a frame of %d bytes is over the limit of %d", size, MaxFrame)
	}
	// The frame grows as it arrives, so a length alone costs nothing.
	frame, err := io.ReadAll(io.LimitReader(r, int64(size)))
	if err == nil && len(frame) < int(size) {
		err = io.ErrUnexpectedEOF
	}
	return frame, err
}

// ReadReply reads a reply from a stream into reply, which may be nil. A failed one is an [*Error].
func ReadReply(r io.Reader, reply any) error {
	frame, err := ReadFrame(r)
	if err != nil {
		return err
	}
	return decodeReply(frame, reply)
}
