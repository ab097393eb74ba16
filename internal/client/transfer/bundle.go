package transfer

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// moveBundles deals small files out to a few streams, where none waits for the reply to another.
// It returns those that did not arrive. Moved one by one, they get there or show why not.
func (m *mover) moveBundles(ctx context.Context, to destination, all []item) (unsent []item, err error) {
	if !m.canSync() || len(all) < minBundled {
		return all, nil
	}
	var mu sync.Mutex
	bundles := slices.Collect(slices.Chunk(all, (len(all)+bundlesAtOnce-1)/bundlesAtOnce))
	err = inParallel(ctx, bundles, bundlesAtOnce, func(ctx context.Context, bundle []item) error {
		left, err := m.moveBundle(ctx, to, bundle)
		mu.Lock()
		defer mu.Unlock()
		unsent = append(unsent, left...)
		return err
	})
	return unsent, err
}

func (m *mover) moveBundle(ctx context.Context, to destination, bundle []item) (unsent []item, err error) {
	done := func(stored room.Stored, err error) {
		it := bundle[0]
		bundle = bundle[1:]
		if err != nil {
			unsent = append(unsent, it)
			return
		}
		t := &tally{mover: m}
		t.sent(it.Size)
		m.finish(to, t, it, stored)
	}
	err = persist(ctx, m.client, func(on conduit) error {
		err := to.moveBundle(ctx, on, bundle, done)
		if errors.Is(err, peer.ErrNoStreams) && on.breaks > 0 {
			// The streams of a connection may end a moment before it does.
			return cmp.Or(on.Call(ctx, room.TypePing, nil, nil), err)
		}
		return err
	})
	if errors.Is(err, peer.ErrNoStreams) {
		err = nil
	}
	return append(unsent, bundle...), err
}

// exchange opens a stream, and writes a request for each item while it reads their replies.
func (on conduit) exchange(
	ctx context.Context, streamType string, bundle []item, request func(io.Writer, item) error, reply func(io.Reader, item) error,
) error {
	stream, abort, err := on.openStream(ctx, streamType, nil)
	if err != nil {
		return err
	}
	var writing sync.WaitGroup
	defer writing.Wait()
	defer abort()
	writing.Go(func() {
		// A failure here ends the stream, which the reader reports.
		defer func() { _ = stream.CloseWrite() }()
		out := bufio.NewWriterSize(stream, bundleBuffer)
		for _, it := range bundle {
			if request(out, it) != nil {
				return
			}
		}
		_ = out.Flush()
	})
	in := bufio.NewReaderSize(stream, bundleBuffer)
	for _, it := range bundle {
		if err := reply(in, it); err != nil {
			return streamFailure(ctx, err)
		}
	}
	return nil
}

func (u uploader) moveBundle(ctx context.Context, on conduit, bundle []item, done func(room.Stored, error)) error {
	request := func(out io.Writer, it item) error {
		// In place of a file that cannot be read goes one without a name, which is refused.
		put, _ := u.readSmall(it)
		data := put.Data
		put.Data = nil
		if err := room.WriteFrame(out, room.TypeFilePut, room.BundledPut{FilePut: put, Size: int64(len(data))}); err != nil {
			return err
		}
		_, err := out.Write(data)
		return err
	}
	return on.exchange(ctx, room.StreamPutFiles, bundle, request, func(in io.Reader, _ item) error {
		var stored room.Stored
		err := room.ReadReply(in, &stored)
		if err != nil && !room.ConcernsOnePath(err) {
			return err
		}
		done(stored, err)
		return nil
	})
}

func (d downloader) moveBundle(ctx context.Context, on conduit, bundle []item, done func(room.Stored, error)) error {
	request := func(out io.Writer, it item) error {
		return room.WriteFrame(out, room.TypeFileGet, room.PathRequest{Path: remotePath(d.remote, it.rel)})
	}
	return on.exchange(ctx, room.StreamGetFiles, bundle, request, func(in io.Reader, it item) error {
		var now room.RangeReply
		err := room.ReadReply(in, &now)
		if room.ConcernsOnePath(err) {
			done(room.Stored{}, err)
			return nil
		}
		if err != nil {
			return err
		}
		if now.Size < 0 || now.Size > room.MaxBundled {
			return room.Errorf(room.CodeTooLarge, "the worker gave %s a size of %d", it.rel, now.Size)
		}
		data := make([]byte, now.Size)
		if _, err := io.ReadFull(in, data); err != nil {
			return err
		}
		if now.Size != it.Size || now.Modified != it.Modified || now.SHA256 != files.Sum(data) {
			done(room.Stored{}, errChanged(it.rel))
			return nil
		}
		done(d.storeSmall(ctx, it, data, now.SHA256))
		return nil
	})
}
