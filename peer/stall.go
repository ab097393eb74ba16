package peer

import (
	"context"
	"errors"
	"strings"
	"time"
)

// ErrStalled ends a connection whose path answers keep-alives but carries nothing else, as when
// a VPN drops large packets in silence. Dial again with Network.TCPOnly.
var ErrStalled = errors.New("small packets get through, but full-size ones do not")

// CheckPath sends a full-size packet to the worker and back. If either is lost for about 4 s,
// it ends the connection with [ErrStalled]. It needs a dialled connection to one of our workers,
// and otherwise does nothing.
func (c *Conn) CheckPath(ctx context.Context) error {
	if c.opener == nil {
		return nil
	}
	control, err := c.opener.control()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go c.ch.link.watch(ctx, checkPatience, func() bool { return false })
	_, err = control.start(controlMessage{Type: controlPing, Padding: strings.Repeat("x", fullPacket)})(ctx)
	if !errors.Is(err, errNoControl) {
		return err
	}
	// An older worker sends nothing back, but its acknowledgement shows that the way there is open.
	for control.dc.BufferedAmount() > 0 && ctx.Err() == nil && c.ch.link.life.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	return context.Cause(c.ch.link.life)
}

// watch ends the link once the other side has been heard for as long as patience without
// any progress. Time in which nothing is heard does not count: that is an outage.
func (l *link) watch(ctx context.Context, patience time.Duration, progressed func() bool) {
	tick := time.NewTicker(keepAliveEvery)
	defer tick.Stop()
	heard := l.heard.Load()
	stuck := time.Duration(0)
	for stuck < patience {
		select {
		case <-tick.C:
		case <-ctx.Done():
			return
		case <-l.life.Done():
			return
		}
		before := heard
		heard = l.heard.Load()
		if progressed() {
			stuck = 0
		} else if heard != before {
			stuck += keepAliveEvery
		}
	}
	l.end(ErrStalled)
}

// watchForStall notices a path that narrows while the connection is in use.
func (c *channel) watchForStall() {
	var acknowledged uint64
	c.link.watch(c.link.life, stallPatience, func() bool {
		before, waiting := acknowledged, c.dc.BufferedAmount()
		acknowledged = c.sent.Load() - waiting
		// A peer that reads nothing closes its window, and that is no fault of the path.
		return waiting == 0 || acknowledged != before || c.link.pc.SCTP().Stats().ReceiverWindow < fullPacket
	})
}
