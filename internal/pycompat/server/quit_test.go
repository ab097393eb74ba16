package server

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

// cliSession returns the session of a Python CLI, and the number of times that it was told to quit.
func cliSession(t *testing.T) (*session, *atomic.Int32) {
	conn, cli := room.Pipe()
	go func() {
		for t.Context().Err() == nil {
			_, _, _ = cli.Recv(t.Context())
		}
	}()
	quits := new(atomic.Int32)
	return &session{Channel: wire.Channel{Conn: conn}, host: worker.Host{PeerID: "user1", Quit: func() { quits.Add(1) }}}, quits
}

func TestARejectedCLIHasTimeToCorrectItsJob(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, quits := cliSession(t)
		for range 2 {
			must(t, s.answer(t.Context(), `JOB_SUBMIT::c1::{"type":"train"}`))
			time.Sleep(10*time.Minute - time.Millisecond)
		}
		if quits.Load() != 0 {
			t.Fatal("it was told to quit at its prompt")
		}
		time.Sleep(2 * time.Millisecond)
		if quits.Load() != 1 {
			t.Fatal("it was left to hang")
		}
	})
}

func TestNoQuitFollowsACLIThatHasLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, quits := cliSession(t)
		ctx, leave := context.WithCancel(t.Context())
		s.quitAfter(ctx, quitDelay)
		leave()
		time.Sleep(2 * quitDelay)
		if quits.Load() != 0 {
			t.Fatal("the user's next run would have been told to quit")
		}
	})
}
