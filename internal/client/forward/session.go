package forward

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// session outlasts an outage of any length. A client alone gives its worker up after two minutes.
type session struct {
	current atomic.Pointer[client.Client]
}

// keep replaces each client that has lost its worker, until ctx ends or the worker refuses us.
// It closes every client, the first one too.
func (s *session) keep(ctx context.Context) error {
	for {
		c := s.current.Load()
		err := c.Ended(ctx)
		c.Close()
		if !errors.Is(err, client.ErrLost) {
			return err
		}
		if c, err = renew(ctx, c); err != nil {
			return err
		}
		s.current.Store(c)
	}
}

func renew(ctx context.Context, lost *client.Client) (*client.Client, error) {
	for ctx.Err() == nil {
		c, err := lost.Renew(ctx)
		if err == nil || fault.KindOf(err) == fault.Refused {
			return c, err
		}
		pause(ctx, renewEvery)
	}
	return nil, ctx.Err()
}

// link is a [linkSource].
func (s *session) link(ctx context.Context) (*room.Link, error) {
	for ctx.Err() == nil {
		if link, err := s.current.Load().Link(ctx); err == nil {
			return link, nil
		}
		pause(ctx, openAgain)
	}
	return nil, ctx.Err()
}
