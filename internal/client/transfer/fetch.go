package transfer

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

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

// fetch fills block from chunk frames.
func (on conduit) fetch(ctx context.Context, from remoteFile, offset int64, block []byte) error {
	on.client.HandleBinary(func(frame []byte) { gotChunk(on.client, frame) })
	key, f := fetchKey{on.client, lastHandle.Add(1)}, &filling{offset: offset, rest: block}
	fetches.Store(key, f)
	var reply room.RangeReply
	request := room.Range{Path: from.path, Handle: key.handle, Offset: offset, Length: int64(len(block))}
	err := on.Call(ctx, room.TypeFileGet, request, &reply)
	fetches.Delete(key)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.rest = nil
	if err := cmp.Or(err, from.check(reply.Size, reply.Modified)); err != nil {
		return err
	}
	if reply.SHA256 != files.Sum(block) {
		return fmt.Errorf("what arrived of %s does not have the SHA-256 that the worker gave", from.path)
	}
	return nil
}
