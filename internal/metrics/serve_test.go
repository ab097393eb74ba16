package metrics

import (
	"io"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestASilentRequestForMetricsIsCutOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, l := testenv.PipeListener(t)
		go func() { _ = Serve(t.Context(), l, http.NotFoundHandler()) }()
		start := time.Now()
		if _, err := io.ReadAll(conn); err != nil || time.Since(start) != 30*time.Second {
			t.Errorf("the connection ended after %v with %v", time.Since(start), err)
		}
	})
}
