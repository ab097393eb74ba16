package transfer

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// uploadStream carries the bytes of an open upload, from one offset on.
type uploadStream struct {
	stream room.Stream
	abort  func()
	// verdict waits for the worker's reply, which comes early only if it is a failure.
	verdict func() error
}

// openUploadStream fails with [peer.ErrNoStreams] if chunk frames are to be used. The caller must abort the stream in the end.
func (on conduit) openUploadStream(ctx context.Context, handle uint32, offset int64) (*uploadStream, error) {
	return on.openWriteStream(ctx, room.StreamUpload, room.Range{Handle: handle, Offset: offset})
}

func (on conduit) openWriteStream(ctx context.Context, streamType string, request any) (*uploadStream, error) {
	stream, abort, err := on.openStream(ctx, streamType, request)
	if err != nil {
		return nil, err
	}
	u := &uploadStream{stream: stream, abort: abort}
	u.verdict = sync.OnceValue(func() error {
		defer abort()
		return streamFailure(ctx, room.ReadReply(stream, nil))
	})
	go func() { _ = u.verdict() }()
	return u, nil
}

func (u *uploadStream) Write(data []byte) (int, error) {
	n, err := u.stream.Write(data)
	if err != nil {
		return n, cmp.Or(u.verdict(), err)
	}
	return n, nil
}

// finish returns once the worker has stored all that was written.
func (u *uploadStream) finish() error {
	_ = u.stream.CloseWrite() // The verdict has the reason for a failure.
	return u.verdict()
}

// send uploads a span of src.
func (on conduit) send(ctx context.Context, src source, handle uint32, s span, t *tally) error {
	stream, err := on.openUploadStream(ctx, handle, s.offset)
	if errors.Is(err, peer.ErrNoStreams) {
		return eachBlock(ctx, s, chunkedBlocks, func(ctx context.Context, block span) error {
			err := on.sendChunks(ctx, src, handle, block, t)
			return cmp.Or(src.unchanged(), err)
		})
	}
	if err != nil {
		return err
	}
	defer stream.abort()
	if err := stream.writeSpan(ctx, src, s, t); err != nil {
		return err
	}
	return stream.finish()
}

func (u *uploadStream) writeSpan(ctx context.Context, src source, s span, t *tally) error {
	for block := range s.blocks() {
		err := files.Pieces(ctx, src, block.offset, block.length, func(_ int64, data []byte) error {
			n, err := u.Write(data)
			t.sent(int64(n))
			return err
		})
		if err := cmp.Or(src.unchanged(), err); err != nil {
			return err
		}
	}
	return nil
}

func (on conduit) sendChunks(ctx context.Context, src source, handle uint32, block span, t *tally) error {
	frame := make([]byte, 0, room.ChunkSize+64)
	err := files.Chunks(ctx, src, block.offset, block.length, func(at int64, data []byte) error {
		return on.SendBinary(ctx, room.AppendChunk(frame, handle, at, data))
	})
	if err == nil {
		// The reply comes once the chunks before it have been stored.
		err = on.Call(ctx, room.TypeUploadCheck, room.Range{Handle: handle}, nil)
	}
	if err == nil {
		t.sent(block.length)
	}
	return err
}
