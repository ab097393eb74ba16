package jobs

import (
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

func TestMain(m *testing.M) {
	runner.Main()
	goleak.VerifyTestMain(m)
}

// bench is a queue and the test that uses it.
type bench struct {
	*Queue
	t testing.TB
}

func newBench(t testing.TB, adjust ...func(*Config)) bench {
	t.Helper()
	testenv.Shell(t)
	dir := t.TempDir()
	cfg := Config{
		StateDir: t.TempDir(), Room: "lab", Worker: "gpu1", Dir: dir, Allow: []string{"sh",
			"cat"}, Logger: slog.New(slog.DiscardHandler),
		Locate: func(path string) (string, fs.FileInfo, error) {
			if !filepath.IsAbs(path) {
				path = filepath.Join(dir, path)
			}
			if !strings.HasPrefix(path, dir) {
				return "", nil, room.Errorf(room.CodeNotAllowed, "%s is outside the mounts", path)
			}
			info, _ := os.Stat(path)
			return path, info, nil
		},
	}
	for _, f := range adjust {
		f(&cfg)
	}
	return openBench(t, cfg)
}

func openBench(t testing.TB, cfg Config) bench {
	t.Helper()
	cfg.Events = room.NewLog(1<<20, 1<<30)
	q, err := Open(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(q.Close)
	return bench{q, t}
}

func oneAtATime(cfg *Config) { cfg.MaxJobs = 1 }

func (b bench) restart() bench {
	b.Close()
	return openBench(b.t, b.cfg)
}

func shell(script string) room.JobSpec {
	return room.JobSpec{Kind: room.JobRun, Argv: []string{"sh", "-c", script}}
}

func (b bench) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatalf("%v %+v", err, room.AsError(err).Faults)
	}
}

func (b bench) must(job room.Job, err error) room.Job {
	b.t.Helper()
	b.check(err)
	return job
}

func (b bench) submit(spec room.JobSpec) string {
	b.t.Helper()
	return b.must(b.Submit(spec, "user1", "")).ID
}

func (b bench) await(id, what string, done func(room.Job) bool) (job room.Job) {
	b.t.Helper()
	testenv.Eventually(b.t, what, func() bool {
		job = b.must(b.Get(id))
		if job.State.Ended() && !done(job) {
			b.t.Fatalf("the job ended before %s: %+v\n%s", what, job, b.text(id, ""))
		}
		return done(job)
	})
	return job
}

// ends waits for the job's end, which must be in this state.
func (b bench) ends(id string, state room.JobState) room.Job {
	b.t.Helper()
	return b.await(id, "the state "+string(state), func(job room.Job) bool { return job.State == state })
}

// text returns one stream, or with "" both, from disk.
func (b bench) text(id, stream string) string {
	b.t.Helper()
	var text strings.Builder
	var offset int64
	for {
		reply, err := b.Output(room.OutputRequest{JobID: id, Offset: offset})
		b.check(err)
		if frame, _ := room.Encode(room.Header{Type: room.TypeReply}, reply); len(frame) > 60<<10 {
			b.t.Fatalf("a page of %d bytes", len(frame))
		}
		for _, out := range reply.Output {
			if out.Offset != offset {
				b.t.Fatalf("a piece at %d, want %d", out.Offset, offset)
			}
			offset += int64(len(out.Bytes()))
			if stream == "" || stream == out.Stream {
				text.Write(out.Bytes())
			}
		}
		if reply.Next == reply.Job.OutputSize {
			return text.String()
		}
	}
}

// printedPID waits for a job's first line, which is a pid.
func (b bench) printedPID(id string) int {
	b.t.Helper()
	b.await(id, "a pid", func(room.Job) bool { return strings.Contains(b.text(id, room.Stdout), "\n") })
	pid, err := strconv.Atoi(strings.Fields(b.text(id, room.Stdout))[0])
	b.check(err)
	return pid
}

func (b bench) dies(pid int) {
	b.t.Helper()
	testenv.Eventually(b.t, "the death of a child", func() bool { return proc.Birth(pid) == "" })
}

func (b bench) kill(pid int) {
	b.t.Helper()
	process, err := os.FindProcess(pid)
	b.check(err)
	b.check(process.Kill())
}

func (b bench) events(id string) (events []room.Event) {
	cursor, _ := b.cfg.Events.Follow(new(int64(0)))
	for frame, _, _ := cursor.Next(); frame != nil; frame, _, _ = cursor.Next() {
		var e room.Event
		b.check(json.Unmarshal(frame, &e))
		if e.JobID == id {
			events = append(events, e)
		}
	}
	return events
}

func (b bench) write(name, content string) string {
	b.t.Helper()
	path := filepath.Join(b.cfg.Dir, name)
	// A script cannot be run while another test's fork holds it open for writing.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	b.check(errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o700)))
	return path
}

func (b bench) read(elem ...string) string {
	b.t.Helper()
	data, err := os.ReadFile(filepath.Join(elem...))
	b.check(err)
	return string(data)
}
