package peer

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

var narrow = Network{PortMin: 50000, PortMax: 50200}

// wayTo passes connections on to a relay, and calls before ahead of each write to the client.
func wayTo(t *testing.T, relay signaling.Endpoint, before func(size int)) signaling.Endpoint {
	t.Helper()
	l := listenTCP(t, "127.0.0.1:0")
	t.Cleanup(func() { _ = l.Close() })
	pass := func(near net.Conn) {
		defer func() { _ = near.Close() }()
		far, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(relay.URL, "ws://"))
		if err != nil {
			return
		}
		defer func() { _ = far.Close() }()
		go func() { _, _ = io.Copy(far, near) }()
		for buf := make([]byte, 64<<10); ; {
			n, err := far.Read(buf)
			if err != nil {
				return
			}
			before(n)
			_, _ = near.Write(buf[:n])
		}
	}
	go func() {
		for {
			near, err := l.Accept()
			if err != nil {
				return
			}
			go pass(near)
		}
	}()
	return signaling.Endpoint{URL: "ws://" + l.Addr().String()}
}

// flood sends 200 well-formed offers a second until the test ends. It returns
// once they could have filled every place twice. key makes their passes, if set.
func flood(t *testing.T, endpoint signaling.Endpoint, sockets int, key []byte) {
	t.Helper()
	var all []*signaling.Client
	for range sockets {
		signals, err := discover(patient(t), endpoint, "lab")
		check(t, err)
		t.Cleanup(func() { _ = signals.Close() })
		all = append(all, signals)
	}
	worker := all[0].Peers()[0].ID
	model, err := newLink(route{relay: endpoint, signals: all[0], network: local, trickle: true}, worker, "model")
	check(t, err)
	defer model.close(errClosed)
	_, err = model.pc.CreateDataChannel("sleap-rtc", nil)
	check(t, err)
	offer, err := model.pc.CreateOffer(nil)
	check(t, err)

	var sent atomic.Int64
	var sending sync.WaitGroup
	t.Cleanup(sending.Wait)
	for _, signals := range all {
		sending.Go(func() {
			for t.Context().Err() == nil {
				_, _ = signals.Recv(t.Context())
			}
		})
	}
	sending.Go(func() {
		tick := time.NewTicker(time.Second / 200)
		defer tick.Stop()
		for ; t.Context().Err() == nil; <-tick.C {
			signals := all[sent.Add(1)%int64(sockets)]
			session := rand.Text()
			if key != nil {
				session += "." + makePass(key, signals.ID(), worker, session)
			}
			signal := signaling.Signal{Type: signaling.TypeOffer, Peer: worker, Session: session, SDP: offer.SDP, Trickle: true}
			_ = signals.Send(t.Context(), signal)
		}
	})
	testenv.Eventually(t, "the flood", func() bool { return sent.Load() > 100 })
}

func TestSlowClientGetsInDuringAFlood(t *testing.T) {
	testenv.Long(t)
	guest := secrets.GenerateToken()
	for name, c := range map[string]struct {
		sockets  int
		floodKey []byte
		// noPass is a client of the first release, or the Python tool.
		noPass bool
	}{
		"8 sockets":                        {sockets: 8},
		"8 sockets, a client with no pass": {sockets: 8, noPass: true},
		"more sockets than places":         {sockets: 120},
		"by the holder of a token":         {sockets: 120, floodKey: guest.Bytes()},
	} {
		t.Run(name, func(t *testing.T) {
			endpoint := startRelay(t)
			l := listen(t, ListenConfig{Relay: endpoint, Secret: secret, Tokens: []secrets.Token{guest}, Network: narrow})
			flood(t, endpoint, c.sockets, c.floodKey)
			slow := wayTo(t, endpoint, func(int) { time.Sleep(400 * time.Millisecond) })
			if !c.noPass {
				connect(t, l, DialConfig{Relay: slow, Secret: secret})
				return
			}
			ch := stranger(t, slow)
			say(t, ch, response(t, ch))
			hear(t, ch, "AUTH_SUCCESS")
			accept(t, l)
		})
	}
}

func TestAPersonalKeyGetsInDuringAFlood(t *testing.T) {
	testenv.Long(t)
	endpoint := startRelay(t)
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret, CheckGrant: func(string) error { return nil }, Network: narrow})
	flood(t, endpoint, 120, nil)
	slow := wayTo(t, endpoint, func(int) { time.Sleep(400 * time.Millisecond) })
	connect(t, l, DialConfig{Relay: slow, Token: secret.PersonalKey("a grant")})
}

func TestAPassIsGoodForOnePairOfPeers(t *testing.T) {
	keys := [][]byte{secret.Bytes(), secrets.GenerateToken().Bytes()}
	session := "n." + makePass(keys[1], "client-1", "worker-1", "n") + turnSuffix
	if got := keyOfPass(keys, "client-1", "worker-1", session); got != 1 {
		t.Errorf("the pass is of key %d", got)
	}
	for _, other := range [][3]string{
		{"client-2", "worker-1", session}, {"client-1", "worker-2", session}, {"client-1", "worker-1", "m" + session},
		{"client-1", "worker-1", ""}, {"client-1", "worker-1", "n.turn"},
	} {
		if got := keyOfPass(keys, other[0], other[1], other[2]); got != noKey {
			t.Errorf("%q passes for key %d", other, got)
		}
	}
}

func TestOldestOfEqualStrangersGivesWay(t *testing.T) {
	p := newPending(narrow)
	var links []*link
	for i := range p.limit + 1 {
		links = append(links, idleLink(t, fmt.Sprint(i)))
		p.fill(p.take(fmt.Sprint(i), noKey), links[i])
	}
	if links[0].life.Err() == nil || links[1].life.Err() != nil || len(p.places) != p.limit {
		t.Errorf("%d places are held, and the oldest has %v", len(p.places), links[0].life.Err())
	}
}

func TestOffersThatFailAtOnceCostBoundedWork(t *testing.T) {
	for sockets, most := range map[int]int{1: 10 * 8, 10_000: 1024 + 10*100} {
		synctest.Test(t, func(t *testing.T) {
			p, answered := newPending(Network{}), 0
			for i := range 10_000 {
				if held := p.take(fmt.Sprint(i%sockets), noKey); held != nil {
					answered++
					p.failed(held)
				}
				time.Sleep(time.Millisecond)
			}
			if answered > most || answered < most-2 || p.take("owner", 0) == nil {
				t.Errorf("from %d sockets, %d offers were answered in 10 s; want up to %d, and then a key holder's",
					sockets, answered, most)
			}
		})
	}
}
