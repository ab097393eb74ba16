package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Download writes a file to w, each block checked first. It goes on after an
// outage, and fails if the file changes.
func Download(ctx context.Context, c *client.Client, path string, w io.Writer) error {
	file, err := c.Stat(ctx, path)
	buf := make([]byte, min(max(file.Size, 0), room.MaxGet))
	for offset := int64(0); err == nil; {
		var link *room.Link
		if link, err = c.Link(ctx); err != nil {
			return err
		}
		block := buf[:min(int64(len(buf)), file.Size-offset)]
		if err = fetch(ctx, c, link, path, file.Entry, offset, block); errors.Is(err, room.ErrLinkDown) {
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
	client *client.Client
	handle uint32
}

type filling struct {
	mu     sync.Mutex
	offset int64
	rest   []byte
}

func chunkHandler(c *client.Client) func(frame []byte) {
	return func(frame []byte) { gotChunk(c, frame) }
}

func gotChunk(c *client.Client, frame []byte) {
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
func fetch(ctx context.Context, c *client.Client, link lane, path string, was room.Entry, offset int64, block []byte) error {
	c.HandleBinary(chunkHandler(c))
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
