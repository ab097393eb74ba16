package forward

import (
	"context"
	"errors"
	"net"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

type server struct {
	session session
	group   *errgroup.Group
	// open holds a value for each connection.
	open chan struct{}
}

// Serve carries the listeners' connections until ctx ends or the worker refuses us, and then
// closes the listeners and c. It tells onFailure of connections that did not get through.
func Serve(ctx context.Context, c *client.Client, listeners []Listener, onFailure func(Listener, error)) error {
	group, serving := errgroup.WithContext(ctx)
	s := &server{group: group, open: make(chan struct{}, maxConnections)}
	s.session.current.Store(c)
	group.Go(func() error {
		defer closeAll(listeners)
		return s.session.keep(serving)
	})
	for _, l := range listeners {
		report := spaced(func(err error) { onFailure(l, err) })
		group.Go(func() error {
			s.accept(serving, l, report)
			return nil
		})
	}
	err := group.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// spaced drops the errors that come within reportEvery of one that was reported.
func spaced(report func(error)) func(error) {
	sometimes := &rate.Sometimes{Interval: reportEvery}
	return func(err error) { sometimes.Do(func() { report(err) }) }
}

func (s *server) accept(ctx context.Context, l Listener, report func(error)) {
	for {
		conn, err := l.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			report(err)
			time.Sleep(acceptAgain)
			continue
		}
		select {
		case s.open <- struct{}{}:
		default:
			report(fault.New(fault.Failed, "%d connections are open already", maxConnections).
				Hint("close some, or run a second `sleap-rtc forward`"))
			room.Reset(conn)
			continue
		}
		s.group.Go(func() error {
			defer func() { <-s.open }()
			return s.carry(ctx, conn, l.Remote, report)
		})
	}
}

// carry returns an error only if no later connection could do better.
func (s *server) carry(ctx context.Context, conn *net.TCPConn, port room.Port, report func(error)) error {
	stream, err := open(ctx, s.session.link, port)
	if err != nil {
		defer room.Reset(conn)
		if errors.Is(err, peer.ErrTampered) {
			return err
		}
		if ctx.Err() == nil {
			report(err)
		}
		return nil
	}
	// After a half-close nothing reads the stream, so only the link can tell of an outage.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s.group.Go(func() error {
		select {
		case <-stream.link.Done():
			cancel()
		case <-ctx.Done():
		}
		return nil
	})
	room.Splice(ctx, conn, stream)
	return nil
}
