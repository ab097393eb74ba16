package peer

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestClosingWaitsTwoSecondsForAPeerThatDoesNotRead(t *testing.T) {
	near, _ := pair(t)
	for range 8 { // This is more than the other side holds unread.
		_, err := near.ch.raw.WriteDataChannel(make([]byte, maxMessage), false)
		check(t, err)
	}
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		if near.ch.flush() || time.Since(start) != 2*time.Second {
			t.Errorf("the wait ended after %v", time.Since(start))
		}
	})
}

func TestAnOfferToAPythonPeerOutwaitsASilentServer(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	endpoint := startRelay(t)
	signals, err := discover(patient(t), endpoint, "lab")
	check(t, err)
	defer func() { _ = signals.Close() }()
	network := Network{Interfaces: local.Interfaces, ICEServers: []string{"stun:" + silentUDP(t)}}
	l, err := newLink(route{relay: endpoint, signals: signals, network: network}, "python", "")
	check(t, err)
	defer l.close(errClosed)
	offer, err := l.makeOffer("")
	check(t, err)
	start := time.Now()
	offer, err = l.setLocal(patient(t), offer)
	check(t, err)
	if time.Since(start) < 2*time.Second || !strings.Contains(offer.SDP, "typ host") {
		t.Errorf("after %v:\n%s", time.Since(start), offer.SDP)
	}
}

func TestAListenerKeepsTryingToRegister(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Each try asks for its token before it opens a socket, and fails there.
		var tries []time.Time
		endpoint := signaling.Endpoint{URL: "ws://relay.invalid", Token: func(context.Context) (string, error) {
			tries = append(tries, time.Now())
			return "", errors.New("no token")
		}}
		l, err := Listen(t.Context(), ListenConfig{Relay: endpoint, Room: "lab", Secret: secret})
		check(t, err)
		time.Sleep(10 * time.Minute)
		check(t, l.Close())
		if len(tries) < 120 {
			t.Fatalf("it tried %d times", len(tries))
		}
		longest := 250 * time.Millisecond
		for i := 1; i < len(tries); i++ {
			if wait := tries[i].Sub(tries[i-1]); wait < longest/2 || wait > longest {
				t.Fatalf("wait %d took %v, want up to %v", i, wait, longest)
			}
			longest = min(2*longest, 5*time.Second)
		}
	})
}

func TestADialGivesUpOnTheRelayAfterFifteenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		endpoint := signaling.Endpoint{URL: "ws://relay.invalid", Token: func(ctx context.Context) (string, error) {
			<-ctx.Done()
			return "", ctx.Err()
		}}
		start := time.Now()
		_, err := Dial(t.Context(), DialConfig{Relay: endpoint, Room: "lab"})
		if !errors.Is(err, ErrRelayUnreachable) || time.Since(start) != 15*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

func TestAPathIsStalledAfterFourSecondsAtFirstAndSixLater(t *testing.T) {
	for want, patience := range map[time.Duration]time.Duration{4 * time.Second: checkPatience, 6 * time.Second: stallPatience} {
		synctest.Test(t, func(t *testing.T) {
			l := idleLink(t, "")
			go func() {
				for l.life.Err() == nil {
					time.Sleep(70 * time.Millisecond)
					l.heard.Add(1)
				}
			}()
			start := time.Now()
			l.watch(t.Context(), patience, func() bool { return false })
			if !errors.Is(context.Cause(l.life), ErrStalled) || time.Since(start) != want {
				t.Errorf("got %v after %v, want %v", context.Cause(l.life), time.Since(start), want)
			}
			time.Sleep(time.Second)
		})
	}
}

// pion's agent cannot run under a clock of the test's own, so this holds its settings to the limit.
func TestASilentLinkFailsWithinEightSeconds(t *testing.T) {
	if latest := disconnectedAfter + failedAfter + keepAliveEvery; latest < 7500*time.Millisecond || latest >= 8*time.Second {
		t.Errorf("pion is told to give up within %v", latest)
	}
}
