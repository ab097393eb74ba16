package peer

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// handleOffer answers an offer and runs the handshake. Only admitted peers reach Accept.
func (l *Listener) handleOffer(signals *signaling.Client, offer signaling.Signal) {
	held := l.pending.take(offer.Peer, keyOfPass(l.cfg.passKeys(), offer.Peer, signals.ID(), offer.Session))
	if held == nil {
		return
	}
	log := l.cfg.Logger.With("peer", offer.Peer)
	r := route{
		relay:   l.cfg.Relay,
		room:    l.cfg.Room,
		signals: signals,
		network: l.cfg.Network,
		trickle: offer.Trickle,
		turn:    !offer.Trickle || strings.HasSuffix(offer.Session, turnSuffix),
	}
	if r.network.TCPOnly || strings.HasSuffix(offer.Session, tcpSuffix) {
		r.turn, r.tunnelOnly = true, true
	}
	link, err := newLink(r, offer.Peer, offer.Session)
	if err != nil {
		log.Warn("cannot answer an offer", "err", err)
		l.pending.failed(held)
		return
	}
	l.pending.fill(held, link)
	l.tasks.Go(func() {
		defer l.pending.failed(held)
		ch, err := l.answer(link, offer.SDP)
		if err != nil {
			log.Debug("no channel opened", "err", err)
			link.end(err)
			return
		}
		conn, err := l.challenge(ch)
		if err != nil {
			logFailedHandshake(log, err)
			l.turnAway(ch)
			return
		}
		l.pending.admitted(held)
		select {
		case l.accepted <- conn:
		case <-l.life.Done():
			conn.Abort()
		}
	})
}

// logFailedHandshake keeps quiet about a client that left without answering. A good client
// races several links, and closes all but one.
func logFailedHandshake(log *slog.Logger, err error) {
	if isRefusal(err) {
		log.Info("client not admitted", "err", err)
	} else {
		log.Debug("a link closed before its handshake ended", "err", err)
	}
}

func (l *Listener) answer(link *link, sdp string) (*channel, error) {
	ctx, cancel := context.WithTimeout(l.life, openTimeout)
	defer cancel()
	defer context.AfterFunc(link.life, cancel)()
	// The handshake belongs to the first channel. Only the control channel is read besides, and only after it.
	var opened atomic.Int32
	link.pc.OnDataChannel(func(dc *webrtc.DataChannel) {
		switch n := opened.Add(1); {
		case n > maxChannels:
			link.end(errors.New("too many channels"))
		case n == 2 && dc.Label() == controlLabel:
			link.awaitControl(dc)
		case n > 1:
			_ = dc.Close()
		case !dc.Ordered() || dc.MaxRetransmits() != nil || dc.MaxPacketLifeTime() != nil:
			link.end(errors.New("the channel is not reliable and ordered"))
		default:
			link.adopt(dc)
		}
	})
	answer, err := link.makeAnswer(sdp)
	if err != nil {
		return nil, err
	}
	// Under the listener's life, since the socket is shared with every other offer.
	if err := link.describe(l.life, answer); err != nil {
		return nil, err
	}
	link.sendCandidates(ctx)
	return link.awaitChannel(ctx)
}

func (l *Listener) challenge(ch *channel) (*Conn, error) {
	go ch.read()
	cfg := handshake.WorkerConfig{
		Secret: l.cfg.Secret, Tokens: l.cfg.Tokens, AuthorizedKeys: l.cfg.AuthorizedKeys,
		AllowAnonymous: l.cfg.AllowAnonymous, CheckGrant: l.cfg.CheckGrant, Protocol: ch.dc.Protocol(),
	}
	if l.cfg.CurrentKeys != nil {
		// A list that has become empty admits nobody, not everybody.
		cfg.AuthorizedKeys, cfg.AllowAnonymous = l.cfg.CurrentKeys(), false
	}
	var err error
	if cfg.Binding.Worker, cfg.Binding.Client, err = ch.link.certificates(); err != nil {
		return nil, err
	}
	// A client that is refused may be gone by the time of the verdict.
	address, path := ch.link.remoteAddress(), ch.link.path()
	admission, err := handshake.Worker(l.life, ch, cfg)
	if isRefusal(err) && l.cfg.OnRefused != nil {
		l.cfg.OnRefused(Refusal{Address: address, Path: path, Grant: handshake.GrantIn(cfg.Protocol), Err: err})
	}
	if err != nil {
		return nil, err
	}
	conn := &Conn{
		ch:      ch,
		remote:  signaling.Peer{ID: ch.link.remote, Role: signaling.RoleClient},
		path:    path,
		address: address,
		token:   admission.Token,
		signed:  admission.Signed,
		legacy:  admission.Legacy,
		native:  isOurs(ch),
	}
	if conn.native {
		conn.acceptor = newAcceptor(ch.link, conn.path)
		go ch.watchForStall()
	}
	return conn, nil
}

func isRefusal(err error) bool {
	return errors.Is(err, handshake.ErrInvalid) || errors.Is(err, handshake.ErrMissing) || errors.Is(err, handshake.ErrTimeout)
}

func (l *link) remoteAddress() string {
	pair, err := l.pc.SCTP().Transport().ICETransport().GetSelectedCandidatePair()
	if err != nil || pair == nil {
		return ""
	}
	return net.JoinHostPort(pair.Remote.Address, strconv.Itoa(int(pair.Remote.Port)))
}

func isOurs(ch *channel) bool { return strings.HasPrefix(ch.dc.Protocol(), signaling.Protocol) }

// turnAway lets the verdict arrive, and then ends a Python CLI, which would
// otherwise hang. The Python API must be sent nothing after the answer.
func (l *Listener) turnAway(ch *channel) {
	answered := l.life.Err() == nil && ch.flush()
	ch.close()
	if !answered || isOurs(ch) || strings.HasPrefix(ch.link.remote, "api-") {
		return
	}
	select {
	case <-time.After(quitDelay):
		ch.link.quit()
	case <-l.life.Done():
	}
}
