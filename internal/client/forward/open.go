// Package forward leads from ports of this machine, or from stdin and stdout, to
// the ports that a worker allows. Each connection is one stream.
//
// Call [Check] first. Then [Listen] and [Serve], or [Stdio].
package forward

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// Check refuses the rules that no connection could get through. It connects to none of their ports.
func Check(ctx context.Context, c *client.Client, rules []Rule) error {
	welcome, err := c.Welcome(ctx)
	if err != nil {
		return err
	}
	if !welcome.Worker.Has(room.FeaturePorts) {
		return welcome.Worker.TooOld("forwarding ports")
	}
	// No worker allows port 0. That refusal shows that streams get through, and that our role may open them.
	stream, err := open(ctx, c.Link, room.Port{})
	if err == nil {
		stream.Abort()
	} else if !room.HasCode(err, room.CodeNotAllowed) {
		return err
	}
	for _, rule := range rules {
		if _, err := rule.Remote.PermittedHosts(welcome.Worker.Ports); err != nil {
			return err
		}
	}
	return nil
}

// linkSource returns a live connection, and waits through an outage for it.
type linkSource func(context.Context) (*room.Link, error)

// portStream is a stream that the worker has connected to a port.
type portStream struct {
	room.Stream
	link *room.Link
}

// open tries again after a break. Nothing is sent before the worker's reply, so nothing is sent twice.
func open(ctx context.Context, links linkSource, port room.Port) (portStream, error) {
	late := fault.New(fault.Unreachable, "the worker did not answer in %v", openPatience)
	ctx, cancel := context.WithTimeoutCause(ctx, openPatience, late)
	defer cancel()
	for ctx.Err() == nil {
		link, err := links(ctx)
		if err != nil && ctx.Err() == nil {
			return portStream{}, err
		}
		if err != nil {
			break
		}
		stream, err := openOn(ctx, link, port)
		switch {
		case err == nil:
			return portStream{stream, link}, nil
		case errors.As(err, new(*room.Error)):
			return portStream{}, err
		case errors.Is(err, peer.ErrTampered):
			return portStream{}, fault.New(fault.Failed, "%w", err).
				Hint("if this recurs, do not trust the relay or a proxy before it")
		case errors.Is(err, peer.ErrNoStreams) && !link.Broken():
			return portStream{}, fault.New(fault.Failed, "cannot forward ports: %w", err).
				Hint("with no direct path to the worker, the relay must be of this version of sleap-rtc")
		}
		pause(ctx, openAgain)
	}
	return portStream{}, context.Cause(ctx)
}

func openOn(ctx context.Context, link *room.Link, port room.Port) (room.Stream, error) {
	stream, err := link.OpenStream(ctx, room.StreamPort, port)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, stream.Abort)
	defer stop()
	if err := room.ReadReply(stream, nil); err != nil {
		stream.Abort()
		return nil, err
	}
	return stream, nil
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
}

// Stdio joins in and out to one connection, and returns when the other side has ended it.
// The end of in is passed on as a half-close. A read of in may outlast the call.
func Stdio(ctx context.Context, c *client.Client, port room.Port, in io.Reader, out io.Writer) error {
	stream, err := open(ctx, c.Link, port)
	if err != nil {
		return err
	}
	defer stream.Abort()
	stop := context.AfterFunc(ctx, stream.Abort)
	defer stop()
	go func() {
		_, _ = io.Copy(stream, in) // A break shows in the other direction too.
		_ = stream.CloseWrite()
	}()
	_, err = io.Copy(out, stream)
	switch {
	case err == nil || errors.As(err, new(*fs.PathError)): // That is a failure of out.
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return fault.New(fault.Unreachable, "the connection to the port %s broke: %w", port, err)
}
