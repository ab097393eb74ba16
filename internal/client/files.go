package client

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
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Stat describes a file or folder on the worker.
func (c *Client) Stat(ctx context.Context, path string) (found room.StatReply, err error) {
	err = c.Call(ctx, room.TypeStat, room.PathRequest{Path: path}, &found)
	return found, err
}

// List returns all of a folder on the worker.
func (c *Client) List(ctx context.Context, path string) (room.ListReply, error) {
	return allPages(path, func(request room.ListRequest) (page room.ListReply, err error) {
		err = c.Call(ctx, room.TypeList, request, &page)
		return page, err
	})
}

func allPages(path string, list func(room.ListRequest) (room.ListReply, error)) (all room.ListReply, err error) {
	for len(all.Entries) <= maxTransferFiles {
		page, err := list(room.ListRequest{Path: path, Offset: len(all.Entries)})
		all.Path, all.Total, all.Entries = page.Path, page.Total, append(all.Entries, page.Entries...)
		if err != nil || !page.More || len(page.Entries) == 0 {
			return all, err
		}
	}
	return all, fmt.Errorf("%s has more than %d entries", path, maxTransferFiles)
}

// Sink is an upload whose bytes come in order, from a source that cannot be
// read again. It does not outlast its connection.
type Sink struct {
	ctx    context.Context //nolint:containedctx // Write has no other way to get one.
	link   *room.Link
	handle uint32
	offset int64
	digest hash.Hash
	frame  []byte
}

// OpenSink starts an upload. The caller must commit or abort it.
func (c *Client) OpenSink(ctx context.Context, open room.UploadOpen) (*Sink, error) {
	link, err := c.Link(ctx)
	if err != nil {
		return nil, err
	}
	var up room.Upload
	if err := link.Call(ctx, room.TypeUploadOpen, open, &up); err != nil {
		return nil, err
	}
	return &Sink{ctx: ctx, link: link, handle: up.Handle, digest: sha256.New()}, nil
}

func (s *Sink) Write(data []byte) (int, error) {
	for chunk := range slices.Chunk(data, room.ChunkSize) {
		s.frame = room.AppendChunk(s.frame[:0], s.handle, s.offset, chunk)
		if err := s.link.SendBinary(s.ctx, s.frame); err != nil {
			return 0, err
		}
		// Now and then, ask whether the worker could store it all.
		if s.offset += int64(len(chunk)); s.offset%sinkCheckEvery < int64(len(chunk)) {
			if err := s.link.Call(s.ctx, room.TypeUploadCheck, room.Range{Handle: s.handle}, nil); err != nil {
				return 0, err
			}
		}
	}
	return s.digest.Write(data)
}

// SHA256 returns the digest of what has been written.
func (s *Sink) SHA256() string { return hex.EncodeToString(s.digest.Sum(nil)) }

// Commit gives the file its name. modified is in Unix milliseconds, or 0 for now.
func (s *Sink) Commit(modified int64) (stored room.Stored, err error) {
	err = s.link.Call(s.ctx, room.TypeUploadCommit, room.UploadCommit{Handle: s.handle, SHA256: s.SHA256(), Modified: modified}, &stored)
	return stored, err
}

// Abort removes what has arrived, as far as the connection allows.
func (s *Sink) Abort() {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(s.ctx), abortTimeout)
	defer cancel()
	_ = s.link.Call(ctx, room.TypeUploadAbort, room.UploadAbort{Handle: s.handle}, nil)
}

// Upload stores the open.Size bytes of r.
func (c *Client) Upload(ctx context.Context, r io.Reader, open room.UploadOpen, modified int64) (stored room.Stored, err error) {
	sink, err := c.OpenSink(ctx, open)
	if err != nil {
		return stored, err
	}
	if _, err = io.CopyN(sink, r, open.Size); errors.Is(err, io.EOF) {
		err = fmt.Errorf("the source of %s ended before its %d bytes", open.Path, open.Size)
	}
	if err == nil {
		stored, err = sink.Commit(modified)
	}
	if err != nil {
		sink.Abort()
	}
	return stored, err
}

// Download writes a file to w, each block checked first. It goes on after an
// outage, and fails if the file changes.
func (c *Client) Download(ctx context.Context, path string, w io.Writer) error {
	file, err := c.Stat(ctx, path)
	buf := make([]byte, min(max(file.Size, 0), room.MaxGet))
	for offset := int64(0); err == nil; {
		var link *room.Link
		if link, err = c.Link(ctx); err != nil {
			return err
		}
		block := buf[:min(int64(len(buf)), file.Size-offset)]
		if err = c.fetch(ctx, link, path, file.Entry, offset, block); errors.Is(err, room.ErrLinkDown) {
			err = nil
			continue
		}
		if err == nil {
			_, err = w.Write(block)
		}
		if offset += int64(len(block)); offset >= file.Size {
			break
		}
	}
	return err
}

// fetches holds the block that each file-get in flight is filling.
var (
	fetches    sync.Map // from fetchKey to *filling
	lastHandle atomic.Uint32
)

type fetchKey struct {
	client *Client
	handle uint32
}

type filling struct {
	mu     sync.Mutex
	offset int64
	rest   []byte
}

func (c *Client) gotChunk(frame []byte) {
	handle, offset, data, err := room.ParseChunk(frame)
	found, ok := fetches.Load(fetchKey{c, handle})
	if err != nil || !ok {
		return
	}
	f := found.(*filling)
	f.mu.Lock()
	defer f.mu.Unlock()
	if offset == f.offset {
		n := copy(f.rest, data)
		f.offset, f.rest = offset+int64(n), f.rest[n:]
	}
}

// fetch fills block from a file that must still be as it was.
func (c *Client) fetch(ctx context.Context, link lane, path string, was room.Entry, offset int64, block []byte) error {
	c.HandleBinary(c.gotChunk)
	key, f := fetchKey{c, lastHandle.Add(1)}, &filling{offset: offset, rest: block}
	fetches.Store(key, f)
	var reply room.RangeReply
	err := link.Call(ctx, room.TypeFileGet, room.Range{Path: path, Handle: key.handle, Offset: offset, Length: int64(len(block))}, &reply)
	fetches.Delete(key)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.rest = nil
	switch {
	case err != nil:
		return err
	case reply.Size != was.Size || reply.Modified != was.Modified:
		return errChanged(path)
	case reply.SHA256 != files.Sum(block):
		return fmt.Errorf("what arrived of %s does not have the SHA-256 that the worker gave", path)
	}
	return nil
}

func errChanged(path string) error {
	return room.Errorf(room.CodeConflict, "%s changed during the transfer", path).WithHint("run the command again once nothing is writing to it")
}
