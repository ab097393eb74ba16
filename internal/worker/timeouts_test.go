package worker

import (
	"errors"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestASilentUploadGivesWayAfterFiveSeconds(t *testing.T) {
	w := bareWorker(t)
	synctest.Test(t, func(t *testing.T) {
		const open = `{"type":"upload-open","path":"video.mp4","size":1}`
		first, second := quietPeer(t, w, room.ReadWrite), quietPeer(t, w, room.ReadWrite)
		if reply := first.ask(open); reply["error"] != nil {
			t.Fatalf("got %v", reply)
		}
		time.Sleep(5*time.Second - time.Millisecond)
		if reply := second.ask(open); reply["error"] != "busy" {
			t.Errorf("just before the limit: %v", reply)
		}
		time.Sleep(time.Millisecond)
		if reply := second.ask(open); reply["error"] != nil {
			t.Errorf("at the limit: %v", reply)
		}
	})
}

// pipeStream is a stream in memory.
type pipeStream struct{ net.Conn }

func (pipeStream) CloseWrite() error { return nil }
func (pipeStream) Abort()            {}

func TestAStreamMustSoonSayWhatItIsFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		silent, _ := net.Pipe()
		start := time.Now()
		err := new(session).dispatchStream(t.Context(), pipeStream{silent}, nil)
		if !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(start) != 30*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}
