package peer

import (
	"context"
	"crypto/tls"
	"errors"

	"github.com/pion/webrtc/v4"
	"golang.org/x/time/rate"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/carrier"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// acceptor is the worker's half of a connection's streams. It exists only once
// the handshake has succeeded, and does what the client asks on the control channel.
type acceptor struct {
	link    *link
	streams chan *carrier.Stream

	// The rest belongs to the goroutine of serve.
	control *control
	// directLink has the direct path: the connection's own link, or one found later.
	directLink  *link
	lookedAgain bool
	carriers    *rate.Limiter

	// The latest carrier, and what has been asked for it.
	carrier       *carrier.Carrier
	config        *tls.Config
	joins         int
	stopListening func()
}

func newAcceptor(l *link, path string) *acceptor {
	a := &acceptor{link: l, streams: make(chan *carrier.Stream), carriers: rate.NewLimiter(1, carrierBurst)}
	if path == pathDirect {
		a.directLink = l
	}
	go a.serve()
	return a
}

func (a *acceptor) serve() {
	select {
	case a.control = <-a.link.controls:
		a.control.each(a.handle)
	case <-a.link.life.Done():
	}
}

func (a *acceptor) handle(m controlMessage) {
	var err error
	switch m.Type {
	case controlPing:
		a.reply(m, controlMessage{Padding: m.Padding})
	case controlCarrier:
		err = a.startCarrier(m)
	case controlListen:
		err = a.listen(m)
	case controlJoin:
		err = a.join(m)
	case controlOffer:
		err = a.answer(m)
	default:
		err = errors.New("unknown request")
	}
	a.refuse(m, err)
}

func (a *acceptor) reply(to, reply controlMessage) {
	reply.ID = to.ID
	_ = a.control.send(reply) // It fails only on a link that has ended.
}

// refuse replies with err, unless that is nil.
func (a *acceptor) refuse(to controlMessage, err error) {
	if err != nil {
		a.reply(to, controlMessage{Error: err.Error()})
	}
}

var errNoCarrier = errors.New("no carrier has been agreed on")

// startCarrier ends the carrier before, so that a connection has only one.
func (a *acceptor) startCarrier(m controlMessage) error {
	if a.carrier != nil {
		a.carrier.Close(errClosed)
	}
	if a.stopListening != nil {
		a.stopListening()
	}
	a.carrier, a.joins, a.stopListening = nil, 0, nil
	if !a.carriers.Allow() {
		return errors.New("too many carriers in a short time")
	}
	identity, err := carrier.NewIdentity()
	if err != nil {
		return err
	}
	a.carrier = carrier.New(a.link.life, false)
	a.config = identity.Pinned(m.Certificate)
	go a.acceptStreams(a.carrier)
	a.reply(m, controlMessage{Certificate: identity.Hash()})
	return nil
}

func (a *acceptor) acceptStreams(c *carrier.Carrier) {
	for c.Life().Err() == nil {
		stream, err := c.Accept()
		if err != nil {
			break
		}
		select {
		case a.streams <- stream:
		case <-c.Life().Done():
		}
	}
	// The relay could keep TLS's own alert from the client.
	if errors.Is(context.Cause(c.Life()), ErrTampered) {
		_ = a.control.send(controlMessage{Type: controlTampered})
	}
}

func (a *acceptor) listen(m controlMessage) error {
	switch {
	case a.carrier == nil || a.stopListening != nil:
		return errNoCarrier
	case a.directLink == nil:
		return errNoDirectPath
	}
	path, err := a.directLink.direct()
	if err != nil {
		return err
	}
	if a.stopListening, err = path.Listen(a.carrier, a.config); err == nil {
		a.reply(m, controlMessage{})
	}
	return err
}

func (a *acceptor) join(m controlMessage) error {
	a.joins++
	switch {
	case a.carrier == nil:
		return errNoCarrier
	case a.joins > carrier.MaxRelayedLanes:
		return errors.New("too many relayed lanes")
	}
	c, config := a.carrier, a.config
	go func() {
		joined, err := a.link.relay.Join(c.Life(), a.link.room, signaling.RoleWorker, m.Ticket)
		if err != nil {
			a.refuse(m, err)
			return
		}
		a.reply(m, controlMessage{})
		ctx, cancel := context.WithTimeout(c.Life(), carrierTimeout)
		defer cancel()
		lane, err := carrier.Relayed(ctx, joined, config, false)
		if err == nil {
			c.Add(lane)
		} else if errors.Is(err, ErrTampered) {
			c.Close(err)
		}
	}()
	return nil
}

// answer takes part in the client's second look for a direct path.
func (a *acceptor) answer(m controlMessage) error {
	if a.lookedAgain {
		return errors.New("a connection looks for a direct path only once more")
	}
	a.lookedAgain = true
	second, err := a.link.newSideLink()
	if err != nil {
		return err
	}
	// Its channel is never read, but must stay open until the client has seen it.
	second.pc.OnDataChannel(func(*webrtc.DataChannel) {})
	a.directLink = second
	go func() {
		answer, err := second.makeAnswer(m.SDP)
		if err == nil {
			answer, err = second.setLocal(second.life, answer)
		}
		if err != nil {
			second.end(err)
			a.refuse(m, err)
			return
		}
		a.reply(m, controlMessage{SDP: answer.SDP})
	}()
	return nil
}
