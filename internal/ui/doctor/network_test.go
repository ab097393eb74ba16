package doctor

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAWorkerThatOnlyWelcomesFailsTheExamination(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := room.Pipe()
		go func() {
			_, _, _ = far.Recv(t.Context())
			_ = far.Send(t.Context(), []byte(`{"type":"welcome"}`), true)
			_, _, _ = far.Recv(t.Context())
		}()
		var last Check
		e := &examination{Options: Options{Report: func(c Check) { last = c }}}
		start := time.Now()
		e.requests(t.Context(), &client.Conn{Conn: near})
		if last.Name != "requests" || last.Status != Fail || e.kind != fault.Unreachable || time.Since(start) != 15*time.Second {
			t.Errorf("got %+v after %v, want a failure after 15 s", last, time.Since(start))
		}
	})
}
