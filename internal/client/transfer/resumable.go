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
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// A Resumable notes its digest every markEvery bytes. It keeps maxMarks of those,
// which reach back further than the bytes that can be on their way.
const (
	markEvery = 1 << 20
	maxMarks  = 256
)

// Resumable is the upload of one file that somebody else reads, such as a
// browser. After a break that reader sends only the rest, and the worker still
// checks the digest of the whole. Its zero value is ready.
type Resumable struct {
	mu    sync.Mutex
	marks []mark
}

// mark is the state of the digest after offset bytes.
type mark struct {
	offset int64
	digest hash.Cloner
}

// latest returns the last mark that is not past limit, or that of the start.
func (u *Resumable) latest(limit int64) mark {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, m := range slices.Backward(u.marks) {
		if m.offset <= limit {
			return m
		}
	}
	return mark{digest: sha256.New().(hash.Cloner)}
}

func (u *Resumable) note(offset int64, digest hash.Hash) error {
	state, err := digest.(hash.Cloner).Clone()
	if err != nil {
		return err
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.marks = slices.DeleteFunc(u.marks, func(m mark) bool { return m.offset >= offset || m.offset <= offset-maxMarks*markEvery })
	u.marks = append(u.marks, mark{offset, state})
	return nil
}

// Offset returns from where the file must be sent: up to there, the worker has what was sent before.
func (u *Resumable) Offset(ctx context.Context, c *client.Client, open room.UploadOpen) (int64, error) {
	if u.latest(open.Size).offset == 0 {
		return 0, nil
	}
	var up room.Upload
	if err := c.Call(ctx, room.TypeUploadOpen, open, &up); err != nil {
		return 0, err
	}
	m := u.latest(up.Partial)
	var theirs room.RangeReply
	err := c.Call(ctx, room.TypeUploadCheck, room.Range{Handle: up.Handle, Length: m.offset}, &theirs)
	err = errors.Join(err, c.Call(ctx, room.TypeUploadAbort, room.UploadAbort{Handle: up.Handle, Keep: true}, nil))
	if err != nil || theirs.SHA256 != hex.EncodeToString(m.digest.Sum(nil)) {
		return 0, err
	}
	return m.offset, nil
}

// Upload stores r as the file's bytes from offset on. What has arrived stays
// on the worker, unless the worker has refused it.
func (u *Resumable) Upload(
	ctx context.Context, c *client.Client, r io.Reader, open room.UploadOpen, offset, modified int64,
) (stored room.Stored, err error) {
	sink, err := u.openSink(ctx, c, open, offset)
	if err != nil {
		return stored, err
	}
	for err == nil && offset < open.Size {
		piece := min(markEvery, open.Size-offset)
		if _, err = io.CopyN(sink, r, piece); err == nil {
			offset += piece
			err = u.note(offset, sink.digest)
		}
	}
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("the source of %s ended before its %d bytes", open.Path, open.Size)
	}
	if err == nil {
		stored, err = sink.Commit(modified)
	}
	if errors.As(err, new(*room.Error)) || (err != nil && offset == 0) {
		sink.Abort()
	} else if sink.stream != nil {
		sink.stream.abort()
	}
	return stored, err
}

func (u *Resumable) openSink(ctx context.Context, c *client.Client, open room.UploadOpen, offset int64) (*Sink, error) {
	if offset == 0 {
		return OpenSink(ctx, c, open)
	}
	m := u.latest(offset)
	if m.offset != offset {
		return nil, room.Errorf(room.CodeConflict, "the upload of %s cannot go on from byte %d", open.Path, offset).
			WithHint("send it from its start")
	}
	digest, err := m.digest.Clone()
	if err != nil {
		return nil, err
	}
	link, err := c.Link(ctx)
	if err != nil {
		return nil, err
	}
	var up room.Upload
	if err := link.Call(ctx, room.TypeUploadOpen, open, &up); err != nil {
		return nil, err
	}
	sink := &Sink{ctx: ctx, link: link, handle: up.Handle, offset: offset, digest: digest}
	sink.stream, err = conduit{Link: link, client: c}.openUploadStream(ctx, up.Handle, offset)
	if err != nil && !errors.Is(err, peer.ErrNoStreams) {
		return nil, err
	}
	return sink, nil
}
