package client

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestMain(m *testing.M) {
	runner.Main()
	goleak.VerifyTestMain(m)
}

// connectThenFail makes a client whose first connection breaks at once, and
// whose later dials end as redial says.
func connectThenFail(t *testing.T, redial func(Options) error) (*Client, *[]Status) {
	var statuses []Status
	first := true
	opts := Options{OnStatus: func(s Status) { statuses = append(statuses, s) }}
	c, err := ConnectWith(t.Context(), opts, func(_ context.Context, o Options) (*Conn, error) {
		if !first {
			return nil, redial(o)
		}
		first = false
		near, far := room.Pipe()
		_ = far.Close()
		return &Conn{near, Info{Worker: Listing{ID: "id1", Name: "gpu1"}, Native: true, Verified: true}}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return c, &statuses
}

func TestClientIsLostAfterTwoMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		c, statuses := connectThenFail(t, func(o Options) error {
			if o.Worker != "gpu1" || !o.MustVerify() {
				t.Errorf("redialled %q, must verify: %v", o.Worker, o.MustVerify())
			}
			return fault.New(fault.Unreachable, "no relay")
		})
		err := c.Call(t.Context(), room.TypePing, nil, nil)
		c.Close()
		if !errors.Is(err, ErrLost) || fault.KindOf(err) != fault.Unreachable || time.Since(start) != 2*time.Minute {
			t.Errorf("%v after %v", err, time.Since(start))
		}
		if !slices.Equal(*statuses, []Status{Reconnecting, Lost}) {
			t.Errorf("statuses %v", *statuses)
		}
	})
}

func TestAWorkerThatSendsNoWelcomeIsUnreachable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := room.Pipe()
		go func() { _, _, _ = far.Recv(t.Context()) }()
		c, err := ConnectWith(t.Context(), Options{}, func(context.Context, Options) (*Conn, error) { return &Conn{Conn: near}, nil })
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		start := time.Now()
		if _, err := c.Welcome(t.Context()); fault.KindOf(err) != fault.Unreachable || time.Since(start) != 30*time.Second {
			t.Errorf("%v after %v", err, time.Since(start))
		}
	})
}

func TestARefusedHandshakeIsNotRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dials := 0
		c, _ := connectThenFail(t, func(Options) error {
			dials++
			return fault.New(fault.Refused, "invalid")
		})
		defer c.Close()
		if err := c.Call(t.Context(), room.TypePing, nil, nil); fault.KindOf(err) != fault.Refused || dials != 1 {
			t.Errorf("%v after %d dials", err, dials)
		}
	})
}

func TestASlowSubscriberGetsAGapNotAQueue(t *testing.T) {
	event := room.OutputEvent("job", room.NewOutput(room.Stdout, 0, bytes.Repeat([]byte{'x'}, 1<<20)))
	for mebibytes, wantGap := range map[int]bool{15: false, 17: true} {
		c := &Client{subs: map[*Subscription]struct{}{}}
		sub := c.Subscribe()
		for range mebibytes {
			c.gotEvent(event)
		}
		if u, err := sub.Next(t.Context()); err != nil || u.Gap != wantGap || sub.bytes > 16<<20 {
			t.Errorf("after %d MiB: gap %v, %d bytes held, %v", mebibytes, u.Gap, sub.bytes, err)
		}
	}
}

func TestChoosingAWorker(t *testing.T) {
	all := []Listing{
		{ID: "1", Name: "a", Status: "busy", Running: 1, GPUMemoryMB: 80000, jobPrefix: "aa"},
		{ID: "2", Name: "b", Status: "available", GPUMemoryMB: 8000, jobPrefix: "bb"},
		{ID: "3", Name: "c", Status: "available", GPUMemoryMB: 24000, jobPrefix: "cc"},
	}
	for _, tc := range []struct {
		opts Options
		want string
	}{
		{Options{}, "a"},
		{Options{PreferFree: true}, "c"},
		{Options{PreferFree: true, MinGPUMemory: 40000}, "a"},
		{Options{Worker: "b"}, "b"},
		{Options{Worker: "3"}, "c"},
		{Options{JobID: "bb-17"}, "b"},
		{Options{JobID: "zz-17"}, ""},
		{Options{Worker: "d"}, ""},
		{Options{MinGPUMemory: 90000}, ""},
	} {
		fit, err := tc.opts.candidates(all)
		if (tc.want == "" && fault.KindOf(err) != fault.Unreachable) || (tc.want != "" && (err != nil || fit[0].Name != tc.want)) {
			t.Errorf("%+v: got %v, %v; want %q", tc.opts, fit, err, tc.want)
		}
	}
}

func TestARememberedRoomOfTheReleasedFormatStillCounts(t *testing.T) {
	secret, _ := secrets.Parse("RaDJycfqkqMMX2/e7k+Tx4utU9ExjZaTYqFwONSX8Gc=")
	o := Options{Room: "lab", Secret: secrets.Found{Secret: secret}, StateDir: "../../testdata/formats/verified-rooms-v1"}
	otherRoom, otherSecret := o, o
	otherRoom.Room, otherSecret.Secret.Secret = "lab2", secrets.Generate()
	if !o.MustVerify() || otherRoom.MustVerify() || otherSecret.MustVerify() {
		t.Fatalf("this room %v, another %v, another secret %v", o.MustVerify(), otherRoom.MustVerify(), otherSecret.MustVerify())
	}
}
