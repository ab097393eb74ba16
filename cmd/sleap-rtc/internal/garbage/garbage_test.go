package garbage

import (
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func awaitPercent(t *testing.T, what string, least, most uint64) {
	t.Helper()
	testenv.Eventually(t, what, func() bool {
		runtime.GC()
		percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(percent)
		return percent[0].Value.Uint64() >= least && percent[0].Value.Uint64() <= most
	})
}

func TestTheCollectorFollowsTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	Limit()
	window := make([]byte, 24<<20)
	awaitPercent(t, "12 MiB of garbage beside 24", 45, 50)
	listing := make([]byte, 100<<20)
	awaitPercent(t, "a quarter of a large heap", 25, 25)
	runtime.KeepAlive(window)
	runtime.KeepAlive(listing)
	awaitPercent(t, "the default for a small heap", 100, 100)
}
