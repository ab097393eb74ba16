package forward

import (
	"context"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
)

func TestANewConnectionWaitsThirtySecondsForTheWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		away := func(ctx context.Context) (*room.Link, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}
		start := time.Now()
		_, err := open(t.Context(), away, room.Port{})
		if fault.KindOf(err) != fault.Unreachable || time.Since(start) != 30*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

func TestFailedConnectionsAreReportedOnceInTenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var reported []time.Duration
		report := spaced(func(error) { reported = append(reported, time.Since(start)) })
		for range 2500 {
			report(net.ErrClosed)
			time.Sleep(10 * time.Millisecond)
		}
		if !slices.Equal(reported, []time.Duration{0, 10 * time.Second, 20 * time.Second}) {
			t.Errorf("failures were reported after %v", reported)
		}
	})

	// Nothing listens at the port of a connection's near end, and no other test can take it.
	held, err := net.Dial("tcp", "127.0.0.1:"+service(t, echo).String())
	must(t, err)
	defer func() { _ = held.Close() }()
	port, err := room.ParsePort(held.LocalAddr().String())
	must(t, err)
	began := time.Now()
	l := start(t, roomtest.Start(t, allowing(port)).Connect(t), port)
	for range 10 {
		l.wantReset(0, "cannot connect")
	}
	most := 1 + int(time.Since(began)/(10*time.Second))
	if reports := strings.Count(l.failures.String(), "cannot connect"); reports > most {
		t.Errorf("%d failures were reported", reports)
	}
}
