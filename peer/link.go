package peer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/carrier"
	"github.com/sleap-rtc/sleap-rtc/peer/internal/udp"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

var (
	errSilent       = errors.New("no packets get through")
	errClosed       = errors.New("the connection is closed")
	errNoDirectPath = errors.New("there is no direct path")
)

// link is one PeerConnection, from its offer to its end.
type link struct {
	route
	remote, session string

	pc *webrtc.PeerConnection
	// life ends with the link, and its cause says why.
	life      context.Context
	end       context.CancelCauseFunc
	closed    chan struct{} // pion has let go of everything
	connected chan struct{} // ICE has a path
	opened    chan *channel
	controls  chan *control
	gathered  chan *webrtc.ICECandidate

	// heard counts the other side's ICE checks and keep-alives.
	heard atomic.Uint64
	// hasUDP says that STUN has answered this side.
	hasUDP atomic.Bool
	// direct puts QUIC on the link's UDP path, for as long as the link lasts.
	direct func() (*carrier.Direct, error)

	mu         sync.Mutex
	described  bool
	early      []webrtc.ICECandidateInit
	candidates int
}

func newLink(r route, remote, session string) (*link, error) {
	l := &link{
		route:     r,
		remote:    remote,
		session:   session,
		closed:    make(chan struct{}),
		connected: make(chan struct{}),
		opened:    make(chan *channel, 1),
		controls:  make(chan *control, 1),
		gathered:  make(chan *webrtc.ICECandidate, maxCandidates),
	}
	l.life, l.end = context.WithCancelCause(context.Background())
	path := new(udp.Path)
	l.direct = sync.OnceValues(func() (*carrier.Direct, error) {
		socket := path.Share()
		if socket == nil {
			return nil, errNoDirectPath
		}
		return carrier.NewDirect(l.life, socket), nil
	})
	var err error
	if l.pc, err = r.newPeerConnection(l.life, path, &l.heard); err != nil {
		l.end(err)
		return nil, err
	}
	context.AfterFunc(l.life, func() {
		if !l.trickle {
			l.takeLeave()
		}
		_ = l.pc.Close()
		close(l.closed)
	})
	markConnected := sync.OnceFunc(func() { close(l.connected) })
	l.pc.OnICEConnectionStateChange(func(state webrtc.ICEConnectionState) {
		if state == webrtc.ICEConnectionStateConnected {
			markConnected()
		}
	})
	l.pc.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		switch state {
		case webrtc.PeerConnectionStateFailed:
			l.end(errSilent)
		case webrtc.PeerConnectionStateClosed:
			l.end(errClosed)
		default:
		}
	})
	l.pc.OnICECandidate(func(c *webrtc.ICECandidate) {
		if c != nil && c.Typ == webrtc.ICECandidateTypeSrflx {
			l.hasUDP.Store(true)
		}
		select {
		case l.gathered <- c:
		default:
		}
	})
	return l, nil
}

// takeLeave sends a Python peer SCTP's abort and then DTLS's closing alert. aiortc closes its
// channels only for the first, and a Python worker is free again only after the second.
func (l *link) takeLeave() {
	sctp := l.pc.SCTP()
	if sctp.State() != webrtc.SCTPTransportStateConnected {
		_ = sctp.Transport().Stop()
		return
	}
	_ = sctp.Stop()
	// The alert follows on a goroutine of pion's that nothing can wait for, and pc.Close would take its socket away.
	time.Sleep(alertGrace)
}

// newSideLink returns a link with no TURN to the same peer, which ends with l.
// Its offer and answer are complete, and do not go through the relay.
func (l *link) newSideLink() (*link, error) {
	r := l.route
	r.turn, r.trickle, r.tunnelOnly = false, false, r.network.TCPOnly
	side, err := newLink(r, l.remote, "")
	if err == nil {
		context.AfterFunc(l.life, func() { side.end(errClosed) })
	}
	return side, err
}

func (l *link) makeOffer(protocol string) (webrtc.SessionDescription, error) {
	dc, err := l.pc.CreateDataChannel("sleap-rtc", &webrtc.DataChannelInit{Protocol: &protocol})
	if err != nil {
		return webrtc.SessionDescription{}, err
	}
	l.adopt(dc)
	return l.pc.CreateOffer(nil)
}

func (l *link) makeAnswer(offer string) (webrtc.SessionDescription, error) {
	if err := l.setRemote(webrtc.SDPTypeOffer, offer); err != nil {
		return webrtc.SessionDescription{}, err
	}
	return l.pc.CreateAnswer(nil)
}

func (l *link) offer(ctx context.Context, protocol string) error {
	offer, err := l.makeOffer(protocol)
	if err != nil {
		return err
	}
	return l.describe(ctx, offer)
}

// setLocal returns the description to send. Unless candidates trickle, it has them all.
func (l *link) setLocal(ctx context.Context, description webrtc.SessionDescription) (webrtc.SessionDescription, error) {
	complete := webrtc.GatheringCompletePromise(l.pc)
	if err := l.pc.SetLocalDescription(description); err != nil || l.trickle {
		return description, err
	}
	select {
	case <-complete:
	case <-time.After(gatherTimeout):
	case <-ctx.Done():
		return description, context.Cause(ctx)
	}
	return *l.pc.LocalDescription(), nil
}

// describe sends an offer or answer through the relay.
func (l *link) describe(ctx context.Context, description webrtc.SessionDescription) error {
	description, err := l.setLocal(ctx, description)
	if err != nil {
		return err
	}
	return l.signals.Send(ctx, signaling.Signal{
		Type:    description.Type.String(),
		Peer:    l.remote,
		Session: l.session,
		SDP:     description.SDP,
		Trickle: l.trickle,
	})
}

// sendCandidates returns when there are no more, or no more are needed.
func (l *link) sendCandidates(ctx context.Context) {
	for l.trickle {
		select {
		case c := <-l.gathered:
			if c == nil {
				return
			}
			init := c.ToJSON()
			candidate := &signaling.Candidate{Candidate: init.Candidate, SDPMid: init.SDPMid, SDPMLineIndex: init.SDPMLineIndex}
			// Not under ctx: a write that is cut short ends the socket for all who share it.
			_ = l.signals.Send(context.WithoutCancel(ctx), signaling.Signal{
				Type: signaling.TypeCandidate, Peer: l.remote, Session: l.session, Candidate: candidate,
			})
		case <-l.connected:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (l *link) setRemote(kind webrtc.SDPType, sdp string) error {
	if n := strings.Count(sdp, "a=candidate:"); n > maxCandidates*4 {
		return fmt.Errorf("the SDP has %d candidates, over the limit of %d", n, maxCandidates*4)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.described {
		return nil
	}
	if err := l.pc.SetRemoteDescription(webrtc.SessionDescription{Type: kind, SDP: sdp}); err != nil {
		return err
	}
	for _, c := range l.early {
		_ = l.pc.AddICECandidate(c) // One bad candidate does not spoil the rest.
	}
	l.described, l.early = true, nil
	return nil
}

func (l *link) addCandidate(c *signaling.Candidate) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.candidates++
	if c == nil || l.candidates > maxCandidates {
		return
	}
	init := webrtc.ICECandidateInit{Candidate: c.Candidate, SDPMid: c.SDPMid, SDPMLineIndex: c.SDPMLineIndex}
	if l.described {
		_ = l.pc.AddICECandidate(init)
	} else {
		l.early = append(l.early, init)
	}
}

// adopt makes dc the link's one channel.
func (l *link) adopt(dc *webrtc.DataChannel) {
	dc.OnOpen(func() {
		ch, err := newChannel(l, dc)
		if err != nil {
			l.end(err)
			return
		}
		l.opened <- ch
	})
}

func (l *link) awaitChannel(ctx context.Context) (*channel, error) {
	select {
	case ch := <-l.opened:
		return ch, nil
	case <-l.life.Done():
		return nil, context.Cause(l.life)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// certificates hashes what DTLS really used, whatever the SDP said.
func (l *link) certificates() (local, remote [sha256.Size]byte, err error) {
	dtls := l.pc.SCTP().Transport()
	params, err := dtls.GetLocalParameters()
	if err != nil {
		return local, remote, err
	}
	theirs := dtls.GetRemoteCertificate()
	for _, f := range params.Fingerprints {
		ours, err := hex.DecodeString(strings.ReplaceAll(f.Value, ":", ""))
		if err == nil && f.Algorithm == "sha-256" && len(ours) == sha256.Size && len(theirs) > 0 {
			return [sha256.Size]byte(ours), sha256.Sum256(theirs), nil
		}
	}
	return local, remote, errors.New("the connection has no certificates")
}

func (l *link) path() string {
	pair, err := l.pc.SCTP().Transport().ICETransport().GetSelectedCandidatePair()
	const relayed = webrtc.ICECandidateTypeRelay
	if err != nil || pair == nil || (pair.Local.Typ != relayed && pair.Remote.Typ != relayed) {
		return pathDirect
	}
	for _, stat := range l.pc.GetStats() {
		c, ok := stat.(webrtc.ICECandidateStats)
		selected := ok && c.IP == pair.Local.Address && c.Port == int32(pair.Local.Port)
		if selected && c.RelayProtocol != "" && c.RelayProtocol != "udp" {
			return pathStream
		}
	}
	return pathUDP
}

// close does not wait long: pion may be stuck on a server that never answers.
func (l *link) close(cause error) {
	l.end(cause)
	select {
	case <-l.closed:
	case <-time.After(relayedWait):
	}
}
