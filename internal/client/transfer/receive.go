package transfer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/awake"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// remoteFile is a file on the worker, which must stay as it was.
type remoteFile struct {
	path string
	was  room.Entry
	// mayGrow lets it get longer. The caller then checks that what it read is still the file's start.
	mayGrow bool
}

// check takes the size and time that the file has now.
func (f remoteFile) check(size, modified int64) error {
	if (size == f.was.Size && modified == f.was.Modified) || (f.mayGrow && size >= f.was.Size) {
		return nil
	}
	return errChanged(f.path)
}

// storeFunc takes bytes of a file. It does not keep data.
type storeFunc func(offset int64, data []byte) error

// Download writes a file to w, as it is at the start. It goes on after an outage,
// and while the file is added to, as a log is. It fails on any other change.
func Download(ctx context.Context, c *client.Client, path string, w io.Writer) error {
	defer awake.Hold()()
	file, err := c.Stat(ctx, path)
	if err != nil {
		return err
	}
	from, digest := remoteFile{path: path, was: file.Entry}, sha256.New()
	var written int64
	store := func(_ int64, data []byte) error {
		n, err := io.MultiWriter(digest, w).Write(data)
		written += int64(n)
		return err
	}
	receiveRest := func(on conduit) error {
		rest := span{written, max(file.Size, 0) - written}
		if file.Size <= room.MaxPut {
			return on.receiveChunks(ctx, from, rest, store)
		}
		return on.receive(ctx, from, rest, 1, store)
	}
	if err := persist(ctx, c, receiveRest); !room.HasCode(err, room.CodeConflict) {
		return err
	}
	from.mayGrow = true
	if err := persist(ctx, c, receiveRest); err != nil {
		return err
	}
	var start room.RangeReply
	if err := c.Call(ctx, room.TypeFileHash, room.Range{Path: path, Length: written}, &start); err != nil {
		return err
	}
	if start.SHA256 != hex.EncodeToString(digest.Sum(nil)) {
		return errChanged(path)
	}
	return nil
}

// receive downloads a span. Without streams it asks for blocksAtOnce, which may then come in any order.
func (on conduit) receive(ctx context.Context, from remoteFile, s span, blocksAtOnce int, store storeFunc) error {
	stream, abort, err := on.openStream(ctx, room.StreamDownload, room.Range{Path: from.path, Offset: s.offset, Length: s.length})
	if errors.Is(err, peer.ErrNoStreams) {
		return eachBlock(ctx, s, blocksAtOnce, func(ctx context.Context, block span) error {
			return on.receiveChunks(ctx, from, block, store)
		})
	}
	if err != nil {
		return err
	}
	defer abort()
	var now room.Entry
	if err := room.ReadReply(stream, &now); err != nil {
		return streamFailure(ctx, err)
	}
	if err := from.check(now.Size, now.Modified); err != nil {
		return err
	}
	to := &storeWriter{store: store, offset: s.offset}
	_, err = files.Copy(to, io.LimitReader(stream, s.length))
	switch {
	case to.failure != nil:
		return to.failure
	case err != nil || to.offset == s.end():
		return streamFailure(ctx, err)
	}
	// The worker stopped early. A request for the next byte brings its reason.
	err = on.receiveChunks(ctx, from, span{to.offset, 1}, func(int64, []byte) error { return nil })
	return cmp.Or(err, streamFailure(ctx, io.ErrUnexpectedEOF))
}

// storeWriter keeps its own failure apart from those of the stream.
type storeWriter struct {
	store   storeFunc
	offset  int64
	failure error
}

func (w *storeWriter) Write(data []byte) (int, error) {
	w.failure = w.store(w.offset, data)
	w.offset += int64(len(data))
	return len(data), w.failure
}

var blockBuffers = sync.Pool{New: func() any { return new([blockSize]byte) }}

func (on conduit) receiveChunks(ctx context.Context, from remoteFile, block span, store storeFunc) error {
	buf := blockBuffers.Get().(*[blockSize]byte)
	defer blockBuffers.Put(buf)
	if err := on.fetch(ctx, from, block.offset, buf[:block.length]); err != nil {
		return err
	}
	return store(block.offset, buf[:block.length])
}

func errChanged(path string) error {
	return room.Errorf(room.CodeConflict, "%s changed during the transfer", path).
		WithHint("run the command again once nothing is writing to it")
}
