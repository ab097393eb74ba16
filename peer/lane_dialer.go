package peer

import (
	"cmp"
	"context"
	"crypto/tls"

	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/carrier"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// laneDialer opens the lanes of one carrier.
type laneDialer struct {
	*opener
	control *caller
	config  func() (*tls.Config, error)
}

func (d *laneDialer) dial(ctx context.Context, direct bool) (carrier.Lane, error) {
	if direct {
		return d.direct(ctx)
	}
	return d.relayed(ctx)
}

func (d *laneDialer) firstDirect(ctx context.Context) (carrier.Lane, error) {
	if l := d.directLink.Load(); l == nil || l.life.Err() != nil {
		return nil, errNoDirectPath
	}
	if _, err := d.control.start(controlMessage{Type: controlListen})(ctx); err != nil {
		return nil, err
	}
	return d.direct(ctx)
}

func (d *laneDialer) direct(ctx context.Context) (carrier.Lane, error) {
	config, err := d.config()
	if err != nil {
		return nil, err
	}
	path, err := d.directLink.Load().direct()
	if err != nil {
		return nil, err
	}
	return path.Dial(ctx, config)
}

// relayed dials the relay while the worker does.
func (d *laneDialer) relayed(ctx context.Context) (carrier.Lane, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	ticket := signaling.NewTicket()
	awaitWorker := d.control.start(controlMessage{Type: controlJoin, Ticket: ticket})
	go func() {
		if _, err := awaitWorker(ctx); err != nil {
			fail(err)
		}
	}()
	joined, err := d.link.relay.Join(ctx, d.link.room, signaling.RoleClient, ticket)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	config, err := d.config()
	if err != nil {
		_ = joined.Close()
		return nil, err
	}
	return carrier.Relayed(ctx, joined, config, true)
}

// moveToDirectPath runs ICE once more, without TURN, while the streams go through the relay.
// The relay may have won the race to connect although a direct path exists.
func (d *laneDialer) moveToDirectPath(c *carrier.Carrier) {
	second, err := d.link.newSideLink()
	if err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(d.link.life, openTimeout)
	defer cancel()
	if err := d.connectSideLink(ctx, second); err != nil {
		second.end(err)
		return
	}
	d.directLink.Store(second)
	if lane, err := d.firstDirect(c.Life()); err == nil {
		c.Add(lane)
	}
}

func (d *laneDialer) connectSideLink(ctx context.Context, second *link) error {
	offer, err := second.makeOffer("")
	if err == nil {
		offer, err = second.setLocal(ctx, offer)
	}
	if err != nil {
		return err
	}
	answer, err := d.control.start(controlMessage{Type: controlOffer, SDP: offer.SDP})(ctx)
	if err != nil {
		return err
	}
	if err := second.setRemote(webrtc.SDPTypeAnswer, answer.SDP); err != nil {
		return err
	}
	_, err = second.awaitChannel(ctx)
	return err
}
