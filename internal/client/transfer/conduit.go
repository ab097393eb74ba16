package transfer

import (
	"context"
	"errors"
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// conduit is the connection of one attempt. File bytes go on a stream if it has them,
// and otherwise as chunk frames.
type conduit struct {
	*room.Link
	client *client.Client
	// breaks counts the earlier attempts that broke although this connection held.
	breaks int
}

// persist repeats attempt after each outage, until the client gives up the worker.
func persist(ctx context.Context, c *client.Client, attempt func(conduit) error) error {
	on := conduit{client: c}
	for {
		link, err := c.Link(ctx)
		if err != nil {
			return disconnected{err}
		}
		if link != on.Link {
			on.Link, on.breaks = link, 0
		}
		if err := attempt(on); !errors.Is(err, room.ErrLinkDown) {
			return err
		}
		on.breaks++
	}
}

// openStream returns a stream that is aborted when ctx ends, and a function that ends it for
// good. It fails with [peer.ErrNoStreams] if chunk frames are to be used.
func (on conduit) openStream(ctx context.Context, streamType string, request any) (room.Stream, func(), error) {
	if on.breaks >= maxStreamBreaks {
		return nil, nil, peer.ErrNoStreams
	}
	stream, err := on.OpenStream(ctx, streamType, request)
	if err != nil {
		return nil, nil, streamFailure(ctx, err)
	}
	stop := context.AfterFunc(ctx, stream.Abort)
	return stream, func() {
		stop()
		stream.Abort()
	}, nil
}

// streamFailure says what an error of a stream means for the transfer: a break is an outage like any other.
func streamFailure(ctx context.Context, err error) error {
	var refusal *room.Error
	switch {
	case err == nil || errors.As(err, &refusal) || errors.Is(err, peer.ErrNoStreams):
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, peer.ErrTampered):
		return fault.New(fault.Failed, "%w", err).
			Hint("nothing altered was stored; run the command again, and if this recurs do not trust the relay or a proxy before it")
	}
	return fmt.Errorf("%w: %s", room.ErrLinkDown, err.Error())
}

func remoteDigest(ctx context.Context, on conduit, frameType string, r room.Range) (string, error) {
	var reply room.RangeReply
	err := on.Call(ctx, frameType, r, &reply)
	return reply.SHA256, err
}
