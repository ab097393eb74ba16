package client

import (
	"context"
	"errors"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// maxStalls is how many connections in a row may stall before the client gives up.
const maxStalls = 3

// CheckPath sends a full-size packet to the worker and back, if the connection is one that could lose it.
// A failure ends the connection.
func (c *Conn) CheckPath(ctx context.Context) error {
	if conn, ok := c.Conn.(interface{ CheckPath(context.Context) error }); ok {
		return conn.CheckPath(ctx)
	}
	return nil
}

// afterLoss returns the options for the connection that follows one which ended with cause.
// After a stall that is the relay's TCP port. After any other loss the network may be
// another one, so UDP gets a new chance.
func (c *Client) afterLoss(cause error) (Options, error) {
	opts := c.opts
	if !errors.Is(cause, peer.ErrStalled) {
		c.stalls = 0
		return opts, nil
	}
	name := c.Info().Worker.Name
	c.stalls++
	if c.stalls >= maxStalls {
		return opts, fault.New(fault.Unreachable, "%w to worker %s: %w", ErrLost, name, peer.ErrStalled).
			Hint("update sleap-rtc on the worker, or raise the MTU of the VPN or tunnel on its side to 1280")
	}
	if opts.Logger != nil {
		opts.Logger.Warn("the path to the worker drops large packets; moving to the relay's TCP port", "worker", name)
	}
	opts.Network.TCPOnly = true
	return opts, nil
}
