package transfer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// lane is what a block needs of a connection. One SCTP association is slow to
// fill a long or lossy path, so a large file uses several.
type lane interface {
	Call(ctx context.Context, frameType string, request, reply any) error
	SendBinary(ctx context.Context, frame []byte) error
}

// lanes are the extra connections of one transfer, each dialled when first needed.
type lanes struct {
	dial     func() (*room.Link, error)
	cancel   context.CancelFunc
	dialling sync.WaitGroup
	failures atomic.Int32

	mu    sync.Mutex
	slots [extraLanes]*laneSlot
}

type laneSlot struct {
	ready chan struct{}
	link  *room.Link // nil if the dial failed; the others then do its share
}

func newLanes(ctx context.Context, c *client.Client) *lanes {
	ctx, cancel := context.WithCancel(ctx)
	return &lanes{cancel: cancel, dial: func() (*room.Link, error) { return c.OpenLane(ctx, chunkHandler(c)) }}
}

func (l *lanes) slot(i int) *laneSlot {
	l.mu.Lock()
	defer l.mu.Unlock()
	old := l.slots[i]
	if old != nil {
		select {
		case <-old.ready:
		default:
			return old
		}
		if old.link == nil || !old.link.Broken() {
			return old
		}
		l.dialling.Go(func() { _ = old.link.Close() })
	}
	fresh := &laneSlot{ready: make(chan struct{})}
	l.slots[i] = fresh
	l.dialling.Go(func() {
		defer close(fresh.ready)
		fresh.link, _ = l.dial()
	})
	return fresh
}

func (l *lanes) close() {
	l.cancel()
	l.dialling.Wait()
	for _, slot := range l.slots {
		if slot != nil && slot.link != nil {
			l.dialling.Go(func() { _ = slot.link.Close() })
		}
	}
	l.dialling.Wait()
}

// spread calls move for every block of a file, on whichever lane is free. It
// starts on main at once, and the others join as they connect.
func (l *lanes) spread(ctx context.Context, main lane, size int64, move func(ctx context.Context, on lane, offset, length int64) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	handedOut := make(chan struct{})
	noneLeft := sync.OnceFunc(func() { close(handedOut) })
	work := func(on lane) {
		for range min(blocksPerLane, size/blockSize+1) {
			group.Go(func() error {
				defer noneLeft()
				for offset := next.Add(blockSize) - blockSize; offset < size; offset = next.Add(blockSize) - blockSize {
					if err := move(ctx, on, offset, min(blockSize, size-offset)); err != nil {
						return err
					}
				}
				return nil
			})
		}
	}
	work(main)
	for i := 0; i < extraLanes && size >= laneSize && l.failures.Load() < maxLaneFailures; i++ {
		slot := l.slot(i)
		group.Go(func() error {
			select {
			case <-slot.ready:
				if slot.link != nil {
					work(slot.link)
				}
			case <-handedOut:
			}
			return nil
		})
	}
	err := group.Wait()
	if errors.Is(err, room.ErrLinkDown) {
		l.failures.Add(1)
	}
	return err
}
