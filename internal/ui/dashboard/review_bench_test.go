package dashboard

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/movie"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/peers"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// BenchmarkOpeningAnHour opens the review of 108,000 frames that the worker has not read before, through the
// laptop's dashboard and a data channel. It ends when the timeline and the first frame's skeletons are on screen.
// The peer is sleap-io, which loads the same file from the local disk, as it would after a download.
func BenchmarkOpeningAnHour(b *testing.B) {
	python := filepath.Join(peers.SleapNN(b), "python")
	run := func(args ...string) string {
		out, err := exec.CommandContext(b.Context(), python, args...).Output()
		must(b, err)
		return strings.TrimSpace(string(out))
	}
	m := inLab(b)
	hour := filepath.Join(m.dir, "hour.slp")
	run(filepath.Join(testenv.RepoRoot(b), "testdata", "review", "generate.py"), "hour", hour)
	const period = 1040 // The animals' ways repeat after so many frames.
	part := filepath.Join(b.TempDir(), "part.mp4")
	movie.WriteMP4(b, part, period)
	movie.Copy(b, part, filepath.Join(m.dir, "clip.mp4"), []string{"-stream_loop", "-1", "-i", "IN", "-frames:v", "108000"})

	m.run("room", "create-secret", "--room", "lab")
	m.worker()
	page := openTab(b, m.dashboard())
	page.connected()
	for b.Loop() {
		b.StopTimer()
		page.open("#/files")
		page.see(".files", "")
		must(b, os.Chtimes(hour, time.Now(), time.Now()))
		b.StartTimer()
		page.open("#/review/hour.slp")
		page.atFrame(0)
		page.see(".lane", "Score")
	}
	opening := b.Elapsed().Seconds() / float64(b.N)
	page.drawnOnTheAnimals("an hour", 107_990)

	const load = `import sys, time, sleap_io as sio
load = sio.load_slp
start = time.perf_counter()
load(sys.argv[1], open_videos=False)
print(time.perf_counter() - start)`
	loading, err := strconv.ParseFloat(run("-c", load, hour), 64)
	must(b, err)
	b.ReportMetric(loading, "sleap-io-s")
	b.ReportMetric(opening/loading, "of-sleap-io")
}
