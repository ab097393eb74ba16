package client

import (
	"context"
	"errors"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// endedConn returns a real connection that has ended, so that closing it in a bubble starts nothing.
func endedConn(t *testing.T) *peer.Conn {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	server, err := relay.New(relay.Config{})
	check(err)
	socket, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(err)
	served := make(chan error, 1)
	go func() { served <- server.Serve(t.Context(), socket) }()
	t.Cleanup(func() { check(<-served) })

	endpoint := signaling.Endpoint{URL: "ws://" + socket.Addr().String()}
	network := peer.Network{Interfaces: []string{"loopback"}}
	secret := secrets.Generate()
	listener, err := peer.Listen(t.Context(), peer.ListenConfig{Relay: endpoint, Room: "lab", Network: network, Secret: secret})
	check(err)
	defer func() { _ = listener.Close() }()
	<-listener.Registered()
	near, err := peer.Dial(t.Context(), peer.DialConfig{Relay: endpoint, Room: "lab", Network: network, Secret: secret})
	check(err)
	defer near.Abort()
	far, err := listener.Accept(t.Context())
	check(err)
	far.Abort()
	return near
}

// searchPastSilence returns a search whose first worker never answers. The dial of its second has ended with conn or err.
func searchPastSilence(proven bool, conn *peer.Conn, err error) *search {
	s := newSearch(Options{}, []Listing{{ID: "silent", Native: true}, {ID: "answered", Native: true}})
	silent, answered := s.attempts[0], s.attempts[1]
	silent.started = true
	silent.proven = proven
	*answered = attempt{worker: answered.worker, started: true, ended: true, conn: conn, err: err}
	return s
}

func TestABetterWorkerIsWaitedForBriefly(t *testing.T) {
	for proven, want := range map[bool]time.Duration{false: 1500 * time.Millisecond, true: 4 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			s := searchPastSilence(proven, new(peer.Conn), nil)
			if winner := s.best(t.Context()); winner != s.attempts[1] || time.Since(s.began) != want {
				t.Errorf("with a proof (%t): got %+v after %v", proven, winner, time.Since(s.began))
			}
		})
	}
}

func TestASilentWorkerHoldsUpAnUnverifiedOneForFiveSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := searchPastSilence(false, nil, fault.New(fault.Refused, "unverified"))
		winner := s.best(t.Context())
		fallback, _ := s.unverified()
		if winner != nil || fallback.ID != "answered" || time.Since(s.began) != 5*time.Second {
			t.Errorf("got %+v, and then %q, after %v", winner, fallback.ID, time.Since(s.began))
		}
	})
}

func TestASurveyLeavesSilentWorkersOut(t *testing.T) {
	conn := endedConn(t)
	for proven, want := range map[bool]time.Duration{false: 3 * time.Second, true: 5 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			s := searchPastSilence(proven, conn, nil)
			s.survey(t.Context())
			if time.Since(s.began) != want {
				t.Errorf("with a proof (%t): it took %v", proven, time.Since(s.began))
			}
		})
	}
}

func TestWorkersAreDialledAFewAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Each dial asks for its token before it opens a socket, and stays there.
		var dials atomic.Int32
		fail := make(chan struct{})
		token := func(context.Context) (string, error) {
			dials.Add(1)
			<-fail
			return "", errors.New("no token")
		}
		var workers []Listing
		for i := range 130 {
			workers = append(workers, Listing{ID: strconv.Itoa(i), Native: true})
		}
		s := newSearch(Options{Relay: signaling.Endpoint{Token: token}}, workers)
		var surveying sync.WaitGroup
		surveying.Go(func() { s.survey(t.Context()) })
		for _, want := range []int32{128, 129} {
			time.Sleep(time.Second)
			if dials.Load() != want {
				t.Errorf("%d workers were dialled, want %d", dials.Load(), want)
			}
			fail <- struct{}{}
		}
		close(fail)
		surveying.Wait()
	})
}

func TestAPathThatKeepsStallingIsGivenUp(t *testing.T) {
	c, _ := connectThenFail(t, func(Options) error { return errors.New("no relay") })
	c.Close()
	for stalls := 1; stalls <= 3; stalls++ {
		opts, err := c.afterLoss(peer.ErrStalled)
		if last := stalls == 3; errors.Is(err, ErrLost) != last || opts.Network.TCPOnly == last {
			t.Errorf("after %d stalls: %+v, %v", stalls, opts.Network, err)
		}
	}
}
