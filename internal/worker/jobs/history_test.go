package jobs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

func TestShutdownInterruptsAndARestartRemembers(t *testing.T) {
	t.Parallel()
	b := newBench(t, oneAtATime)
	once := shell("echo ran >>count; echo out")
	done := b.must(b.Submit(once, "user1", "key")).ID
	b.ends(done, room.Succeeded)
	running := b.submit(shell("trap 'exit 0' TERM 2>/dev/null; " + sleepingChild() + "; wait"))
	waiting := b.submit(shell("echo waited >>count"))
	child := b.printedPID(running)

	b = b.restart()
	b.dies(child)
	b.ends(running, room.Interrupted)
	b.ends(waiting, room.Succeeded)
	if again := b.must(b.Submit(once, "user1", "key")); again.ID != done || b.read(b.cfg.Dir, "count") != "ran\nwaited\n" ||
		b.text(done, "") != "out\n" {
		t.Errorf("the repeat gave %+v", again)
	}
}

func TestRetentionDropsTheOldest(t *testing.T) {
	t.Parallel()
	for _, lower := range []func(*Queue){
		func(q *Queue) { testenv.Lower(t, &q.keptJobs, 1000, 2) },
		func(q *Queue) { testenv.Lower(t, &q.keptBytes, 16<<30, 8) },
	} {
		b := newBench(t)
		lower(b.Queue)
		ids := []string{b.submit(shell("echo 123; exec sleep 600"))}
		b.printedPID(ids[0])
		for range 4 {
			ids = append(ids, b.ends(b.submit(shell("echo abc")), room.Succeeded).ID)
		}
		var kept []string
		for _, job := range b.restart().Current() {
			kept = append(kept, job.ID)
		}
		// The first job is the last to end.
		if want := []string{ids[4], ids[0]}; !slices.Equal(kept, want) {
			t.Errorf("kept %v, want %v", kept, want)
		}
	}
}

func TestWorkersOnOneHomeStayApart(t *testing.T) {
	t.Parallel()
	first := newBench(t)
	id := first.submit(shell("echo $$; exec sleep 600"))
	first.printedPID(id)
	for _, names := range [][2]string{{"lab", "gpu1"}, {"lab", "gpu2"}, {"../lab", "gpu1"}} {
		cfg := first.cfg
		cfg.Room, cfg.Worker = names[0], names[1]
		other := openBench(t, cfg)
		if len(other.Current()) != 0 || other.Prefix() == first.Prefix() || filepath.Dir(other.claim.dir) != cfg.StateDir {
			t.Errorf("%v uses %s", names, other.claim.dir)
		}
		other.ends(other.submit(shell("true")), room.Succeeded)
		other.Close()
	}
	first.ends(id, room.Running)
}

func TestFormatSample(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.check(os.CopyFS(b.claim.dir, os.DirFS(filepath.Join(testenv.RepoRoot(t), "testdata", "formats", "jobs-v1"))))
	unreadable := map[string]string{
		"job_0000aaaa": `{"version":2,"job":{"id":"job_0000aaaa","state":"running"}}`,
		"job_0000bbbb": `{"ver`,
	}
	for id, text := range unreadable {
		b.check(os.Mkdir(filepath.Join(b.claim.dir, id), 0o700))
		b.check(os.WriteFile(filepath.Join(b.claim.dir, id, recordFile), []byte(text), 0o600))
	}
	b = b.restart()

	// The sample is a training whose worker was killed.
	job := b.ends("job_5e1f0001", room.Interrupted)
	metrics, err := b.Metrics(room.MetricsRequest{JobID: job.ID})
	b.check(err)
	if job.Steps[0].State != room.Interrupted || b.text(job.ID, room.Stderr) != "a warning\n" ||
		!strings.HasSuffix(b.text(job.ID, room.Stdout), "done\n") ||
		len(metrics.Epochs) != 1 || *metrics.Epochs[0].ValLoss != 0.75 || len(b.Current()) != 1 {
		t.Errorf("%+v, %+v", job, metrics)
	}
	for id, text := range unreadable {
		if b.read(b.claim.dir, id, recordFile) != text {
			t.Errorf("the record %s was changed", id)
		}
	}
}

func FuzzOutputFiles(f *testing.F) {
	f.Add([]byte("out€err"), []byte{0, 0, 0, 0, 0, 0, 0, 4, 0xff}, uint16(2))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data, changes []byte, from uint16) {
		if os.WriteFile(filepath.Join(dir, outputFile), data, 0o600) != nil ||
			os.WriteFile(filepath.Join(dir, streamsFile), changes, 0o600) != nil {
			t.Fatal("cannot write")
		}
		offset := min(int64(from), int64(len(data)))
		page, next, err := readOutput(&store.Folder{Dir: dir}, offset, int64(len(data)), pageBytes)
		var got []byte
		for _, out := range page {
			got = append(got, out.Bytes()...)
		}
		if err != nil || string(got) != string(data[offset:next]) || (next == offset && offset < int64(len(data))) {
			t.Errorf("read %q from %d to %d: %v", got, offset, next, err)
		}
	})
}
