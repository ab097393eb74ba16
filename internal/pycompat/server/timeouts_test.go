package server

import (
	"testing"
	"testing/synctest"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

func TestASearchEndsAfterTenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, silent := room.Pipe()
		go func() {
			for t.Context().Err() == nil {
				_, _, _ = silent.Recv(t.Context())
			}
		}()
		c, err := connectInside(t.Context(), worker.Host{Open: func() room.Conn { return near }})
		must(t, err)
		defer c.Close()
		slow := search{session: &session{worker: c}, queue: []folder{{path: "videos"}}}
		if result := slow.run(t.Context()); !result.Timeout || result.Millis != 10_000 {
			t.Errorf("got %+v", result)
		}
	})
}
