package peer

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// dialer races up to three links to one worker.
//
//   - direct has no TURN, so it takes no allocation from the relay and waits for no server.
//   - tunnelled uses only the relay's HTTP port. It starts at once if the worker advertises that
//     it has no UDP, and else soon after the answer if either side has had no reply from STUN.
//     It wins only while there is still no sign of UDP.
//   - the last tries every way, after directHeadStart.
type dialer struct {
	route
	worker, protocol string
	passKey          []byte
	expectNoUDP      bool

	tasks sync.WaitGroup
	// settled gets each link when it has connected or failed.
	settled  chan *link
	answered chan struct{}
	// workerHasUDP says that the worker has sent a candidate from STUN.
	workerHasUDP atomic.Bool

	mu    sync.Mutex
	links []*link
}

func (d *dialer) open(ctx context.Context) (ch *channel, err error) {
	ctx, stop := context.WithTimeoutCause(ctx, openTimeout, fmt.Errorf("no channel opened in %v", openTimeout))
	defer stop()
	ctx, fail := context.WithCancelCause(ctx)
	var winner *link
	defer func() {
		fail(nil)
		if err != nil {
			_ = d.signals.Close() // This ends a write that the relay is not taking.
		}
		d.tasks.Wait()
		for _, l := range d.links {
			if l != winner || err != nil {
				l.end(errClosed)
			}
		}
	}()
	d.settled, d.answered = make(chan *link, 3), make(chan struct{})
	d.tasks.Go(func() { d.readSignals(ctx, fail) })
	start := func(turn, tunnelOnly bool) *link { return d.start(ctx, turn, tunnelOnly, fail) }

	// A Python worker takes one offer at a time, and without UDP there is nothing to race.
	if !d.trickle || d.network.TCPOnly {
		winner = start(true, d.network.TCPOnly)
	} else {
		winner, err = d.race(ctx, start)
	}
	if winner == nil {
		return nil, cmp.Or(err, context.Cause(ctx))
	}
	return winner.awaitChannel(ctx)
}

func (d *dialer) race(ctx context.Context, start func(turn, tunnelOnly bool) *link) (*link, error) {
	direct := start(false, false)
	if direct == nil {
		return nil, context.Cause(ctx)
	}
	signOfUDP := func() bool { return direct.heard.Load() > 0 || (direct.hasUDP.Load() && d.workerHasUDP.Load()) }
	var tunnelled, reserve *link
	var tunnelDue, reserveDue <-chan time.Time
	answered, lastDue := d.answered, time.After(directHeadStart)
	if d.expectNoUDP {
		answered, tunnelDue = nil, time.After(0)
	}
	running := 1
	for running > 0 || lastDue != nil || reserve != nil {
		select {
		case <-answered:
			answered, tunnelDue = nil, time.After(stunGrace)
		case <-tunnelDue:
			if _, offered := d.signals.Tunnel(); offered && !signOfUDP() {
				tunnelled = start(true, true)
				running++
			}
		case <-lastDue:
			lastDue = nil
			start(true, false)
			running++
		case l := <-d.settled:
			running--
			switch {
			case l.life.Err() != nil:
			case l == tunnelled && signOfUDP():
				reserve, reserveDue = l, time.After(directHeadStart+2*relayedWait)
			default:
				return l, nil
			}
		case <-reserveDue:
			return reserve, nil
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return nil, errSilent
}

// start sends an offer. It returns nil after a failure, which has then ended ctx.
func (d *dialer) start(ctx context.Context, turn, tunnelOnly bool, fail func(error)) *link {
	r := d.route
	r.turn, r.tunnelOnly = turn, tunnelOnly
	l, err := newLink(r, d.worker, d.newSession(r))
	if err != nil {
		fail(err)
		return nil
	}
	d.mu.Lock()
	d.links = append(d.links, l)
	d.mu.Unlock()
	d.tasks.Go(func() {
		if err := l.offer(ctx, d.protocol); err != nil {
			fail(err)
			return
		}
		d.tasks.Go(func() { l.sendCandidates(ctx) })
		select {
		case <-l.connected:
		case <-l.life.Done():
		case <-ctx.Done():
			return
		}
		d.settled <- l
	})
	return l
}

func (d *dialer) newSession(r route) string {
	session := rand.Text()
	if d.trickle && len(d.passKey) > 0 {
		session += "." + makePass(d.passKey, d.signals.ID(), d.worker, session)
	}
	switch {
	case r.tunnelOnly:
		return session + tcpSuffix
	case r.turn:
		return session + turnSuffix
	}
	return session
}

func (d *dialer) readSignals(ctx context.Context, fail func(error)) {
	answered := false
	for {
		signal, err := d.signals.Recv(ctx)
		if err != nil {
			if !answered {
				fail(err)
			}
			return
		}
		l := d.find(signal.Session)
		switch {
		case signal.Type == signaling.TypeError && !answered:
			fail(signal.Err)
		case l == nil || signal.Peer != d.worker:
		case signal.Type == signaling.TypeCandidate:
			if signal.Candidate != nil && strings.Contains(signal.Candidate.Candidate, " typ srflx") {
				d.workerHasUDP.Store(true)
			}
			l.addCandidate(signal.Candidate)
		case signal.Type == signaling.TypeAnswer:
			if !answered {
				close(d.answered)
			}
			answered = true
			if err := l.setRemote(webrtc.SDPTypeAnswer, signal.SDP); err != nil {
				fail(err)
			}
		}
	}
}

// find takes no session for the first link, since Python workers send none back.
func (d *dialer) find(session string) *link {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, l := range d.links {
		if l.session == session || session == "" {
			return l
		}
	}
	return nil
}
