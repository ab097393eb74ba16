package transfer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/awake"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// Sink is an upload whose bytes come in order, from a source that cannot be
// read again. It does not outlast its connection.
type Sink struct {
	ctx    context.Context //nolint:containedctx // Write has no other way to get one.
	link   *room.Link
	handle uint32
	offset int64
	digest hash.Hash
	// stream is nil where the bytes go as chunk frames.
	stream *uploadStream
	frame  []byte
}

// OpenSink starts an upload. The caller must commit or abort it.
func OpenSink(ctx context.Context, c *client.Client, open room.UploadOpen) (*Sink, error) {
	link, err := c.Link(ctx)
	if err != nil {
		return nil, err
	}
	var up room.Upload
	if err := link.Call(ctx, room.TypeUploadOpen, open, &up); err != nil {
		return nil, err
	}
	s := &Sink{ctx: ctx, link: link, handle: up.Handle, digest: sha256.New()}
	if open.Size <= room.MaxPut {
		return s, nil
	}
	s.stream, err = conduit{Link: link, client: c}.openUploadStream(ctx, up.Handle, 0)
	if err != nil && !errors.Is(err, peer.ErrNoStreams) {
		s.Abort()
		return nil, err
	}
	return s, nil
}

func (s *Sink) Write(data []byte) (int, error) {
	s.digest.Write(data)
	if s.stream != nil {
		return s.stream.Write(data)
	}
	for chunk := range slices.Chunk(data, room.ChunkSize) {
		s.frame = room.AppendChunk(s.frame[:0], s.handle, s.offset, chunk)
		if err := s.link.SendBinary(s.ctx, s.frame); err != nil {
			return 0, err
		}
		// Now and then, ask whether the worker could store it all.
		s.offset += int64(len(chunk))
		if s.offset%sinkCheckEvery < int64(len(chunk)) {
			if err := s.link.Call(s.ctx, room.TypeUploadCheck, room.Range{Handle: s.handle}, nil); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

// SHA256 returns the digest of what has been written.
func (s *Sink) SHA256() string { return hex.EncodeToString(s.digest.Sum(nil)) }

// Commit gives the file its name. modified is in Unix milliseconds, or 0 for now.
func (s *Sink) Commit(modified int64) (stored room.Stored, err error) {
	if s.stream != nil {
		if err := s.stream.finish(); err != nil {
			return stored, err
		}
	}
	commit := room.UploadCommit{Handle: s.handle, SHA256: s.SHA256(), Modified: modified}
	err = s.link.Call(s.ctx, room.TypeUploadCommit, commit, &stored)
	return stored, err
}

// Abort removes what has arrived, as far as the connection allows.
func (s *Sink) Abort() {
	if s.stream != nil {
		s.stream.abort()
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(s.ctx), abortTimeout)
	defer cancel()
	_ = s.link.Call(ctx, room.TypeUploadAbort, room.UploadAbort{Handle: s.handle}, nil)
}

// Upload stores the open.Size bytes of r.
func Upload(ctx context.Context, c *client.Client, r io.Reader, open room.UploadOpen) (stored room.Stored, err error) {
	defer awake.Hold()()
	sink, err := OpenSink(ctx, c, open)
	if err != nil {
		return stored, err
	}
	if _, err = io.CopyN(sink, r, open.Size); errors.Is(err, io.EOF) {
		err = fmt.Errorf("the source of %s ended before its %d bytes", open.Path, open.Size)
	}
	if err == nil {
		stored, err = sink.Commit(0)
	}
	if err != nil {
		sink.Abort()
	}
	return stored, err
}
