package stage

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
)

const videoSize = 2 << 20

func randomVideo() string {
	data := make([]byte, videoSize)
	_, _ = rand.Read(data)
	return string(data)
}

// watchOpens returns a function that says how often a file was opened since it was last asked.
func watchOpens(t *testing.T, path string) func() int {
	t.Helper()
	fd, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	must(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	// The kernel merges like events that follow each other, so the closes must stand between them.
	_, err = unix.InotifyAddWatch(fd, path, unix.IN_OPEN|unix.IN_CLOSE_NOWRITE)
	must(t, err)
	return func() int {
		events := make([]byte, 64<<10)
		n, _ := unix.Read(fd, events)
		return (max(n, 0)/unix.SizeofInotifyEvent + 1) / 2
	}
}

// bytesRead is what this process has got from read and pread, which the sockets of a transfer over UDP do not use.
func bytesRead(t *testing.T) (n int64) {
	t.Helper()
	text, err := os.ReadFile("/proc/self/io")
	if err != nil {
		t.Skipf("the kernel does not count reads: %v", err)
	}
	_, err = fmt.Sscanf(string(text), "rchar: %d", &n)
	must(t, err)
	return n
}

func TestABatchReadsANewVideoTwiceAndAnUnchangedOneNever(t *testing.T) {
	l := newLaptop(t)
	grown := randomVideo()
	l.write("model/best.ckpt", "weights", "day/a.mp4", grown, "day/b.mp4", randomVideo())
	time.Sleep(2 * files.ClockTick) // A file has no stamp within the tick of its last change.
	opens := watchOpens(t, "day/a.mp4")

	l.runBatch(t.Context(), "day")
	if n := opens(); n != 2 {
		t.Errorf("a new video was opened %d times, want once for its digest and once to send it", n)
	}
	if status := l.runBatch(t.Context(), "day"); status.Skipped != 2 {
		t.Errorf("%d videos were skipped, want both", status.Skipped)
	}
	if n := opens(); n != 0 {
		t.Errorf("an unchanged video was opened %d times", n)
	}

	// Of a video that has grown, the worker takes the start from the copy that it has.
	old, err := filepath.Glob(filepath.Join(l.mount, "uploads", "*", "a.mp4"))
	must(t, err)
	opensOfOld := watchOpens(t, old[0])
	l.write("day/a.mp4", grown+"some more frames")
	if status := l.runBatch(t.Context(), "day"); status.Skipped != 1 || opensOfOld() == 0 {
		t.Errorf("%d videos were skipped, want 1, and the other sent as a difference", status.Skipped)
	}
}

func TestAVideoIsReadOnceForItsDigestAndOnceToSendIt(t *testing.T) {
	l := newLaptop(t)
	l.write("model/best.ckpt", "weights", "a.mp4", randomVideo())
	time.Sleep(2 * files.ClockTick)
	// The worker is in this process too, and reads an upload once to verify it.
	for _, want := range []int64{2 + 1, 0} {
		before := bytesRead(t)
		must(t, l.Prepare(t.Context(), tracking("a.mp4", "model")))
		if times := (bytesRead(t) - before) / videoSize; times > want {
			t.Errorf("the video was read %d times, want at most %d", times, want)
		}
	}
}
