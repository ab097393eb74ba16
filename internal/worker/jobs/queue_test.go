package jobs

import (
	"encoding/json"
	"math/rand/v2"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestOutputIsExactOnDiskAndInEvents(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	noise := make([]byte, 200<<10)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(noise)
	binary, text := string(noise)+"\xe2\x82", strings.Repeat("é€😀\x01\u2028\r", 20000)
	b.write("binary", binary)
	b.write("text", text)
	id := b.submit(shell("cat binary & cat text >&2; wait; exit 3"))
	job := b.ends(id, room.Failed)
	if *job.ExitCode != 3 || b.text(id, room.Stdout) != binary || b.text(id, room.Stderr) != text {
		t.Errorf("exit code %d, or the streams differ on disk", *job.ExitCode)
	}
	var live []byte
	events := b.events(id)
	for _, e := range events {
		if e.Output == nil {
			continue
		}
		if e.Offset != int64(len(live)) || len(e.Bytes()) > 8<<10 || (e.Stream == room.Stderr && e.Data != nil) {
			t.Fatalf("a piece of %d bytes at %d, after %d, is misplaced, large or splits a character", len(e.Bytes()), e.Offset, len(live))
		}
		live = append(live, e.Bytes()...)
	}
	if last := events[len(events)-1].Job; string(live) != b.text(id, "") || last == nil || last.OutputSize != int64(len(live)) {
		t.Errorf("the events differ from the disk, or the last is %+v", last)
	}
	if piece := firstPiece(make([]byte, 8<<10+1)); len(piece) != 8<<10 {
		t.Errorf("a full piece has %d bytes", len(piece))
	}
}

func TestOnlyListedProgramsRun(t *testing.T) {
	t.Parallel()
	testenv.Shell(t)
	echo, _ := exec.LookPath("echo")
	b := newBench(t, func(cfg *Config) { cfg.Allow = []string{"sh", echo, "not-installed"} })
	planted := b.write("sh", "#!/bin/sh\n")
	ofWords := func(n int) []string { return slices.Repeat([]string{"echo"}, n) }
	ofBytes := func(n int) []string { return []string{"echo", strings.Repeat("x", n-len("echo "))} }
	for code, lines := range map[string][][]string{
		room.CodeNotAllowed: {{"cat"}, {planted}, {"./sh"}, {"/bin/sh"}, {"x/../echo"}, {"sh "}, {""}},
		room.CodeNotFound:   {{"not-installed"}},
		room.CodeBadRequest: {nil, {"sh", "a\x00"}},
		room.CodeTooLarge:   {ofBytes(128<<10 + 1), ofWords(4097)},
	} {
		for _, argv := range lines {
			if _, err := b.Submit(room.JobSpec{Kind: room.JobRun, Argv: argv}, "", ""); !room.HasCode(err, code) {
				t.Errorf("%.30q: %v, want %s", argv[:min(len(argv), 2)], err, code)
			}
		}
	}
	longest := 128 << 10
	if testenv.Windows {
		longest = 32000 // No command line can be much longer there.
	}
	for _, argv := range [][]string{{echo}, ofBytes(longest), ofWords(4096)} {
		b.ends(b.submit(room.JobSpec{Kind: room.JobRun, Argv: argv}), room.Succeeded)
	}
}

func TestNoSecretReachesAJob(t *testing.T) {
	for _, name := range []string{"SLEAP_ROOM_SECRET", "SLEAP_ROOM_TOKEN", "SLEAP_RTC_SESSION_TOKEN", "SLEAP_SECRET_PATH"} {
		t.Setenv(name, "hidden")
	}
	t.Setenv("CI_COPY", "=withheld=")
	t.Setenv("LAB_SETTING", "kept")
	t.Setenv("https_proxy", "http://user1:=hidden@proxy:3128")
	t.Setenv("ALL_PROXY", "user1:=hidden@proxy")
	t.Setenv("HTTP_PROXY", "http://user1@proxy:3128")
	b := newBench(t, func(cfg *Config) { cfg.Withheld = []string{"withheld"} })
	id := b.ends(b.submit(shell("env")), room.Succeeded).ID
	if env := b.text(id, ""); strings.Contains(env, "=hidden") || strings.Contains(env, "CI_COPY") ||
		!strings.Contains(env, "LAB_SETTING=kept") || !strings.Contains(env, "HTTP_PROXY=") {
		t.Error("the job has a variable that it should not, or lacks the admin's")
	}
}

func TestQueueKeepsItsOrderAndItsLimit(t *testing.T) {
	t.Parallel()
	b := newBench(t, oneAtATime)
	testenv.Lower(t, &b.maxWaiting, 1000, 3)
	first := b.submit(shell("exec sleep 600"))
	second, dropped, third := b.submit(shell("echo 2 >>order")), b.submit(shell("echo x >>order")), b.submit(shell("echo 3 >>order"))
	if _, err := b.Submit(shell("true"), "", ""); !room.HasCode(err, room.CodeBusy) {
		t.Errorf("a full queue said %v", err)
	}
	if load := b.Load(); load != (Load{Running: 1, Queued: 3}) {
		t.Errorf("load %+v", load)
	}
	b.must(b.Stop(dropped))
	b.must(b.Cancel(first))
	b.ends(third, room.Succeeded)
	b.ends(dropped, room.Cancelled)
	if order := b.read(b.cfg.Dir, "order"); order != "2\n3\n" || b.must(b.Cancel(second)).State != room.Succeeded {
		t.Errorf("ran %q, or a late cancel changed a job", order)
	}
}

// sleepingChild is a script that starts a process in the background, and prints its pid.
func sleepingChild() string {
	if testenv.Windows { // That shell has no pid in $!.
		return "sh -c 'echo $$; touch child; exec sleep 600' & until test -e child; do sleep 0.05; done"
	}
	return "sleep 600 & echo $!"
}

func TestNoChildOutlivesItsJob(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		script string
		end    func(*Queue, string) (room.Job, error)
		state  room.JobState
		code   int
	}{
		"cancel":                  {"sleep 600 & echo $!; wait", (*Queue).Cancel, room.Cancelled, 143},
		"SIGTERM is ignored":      {"trap '' TERM; sleep 600 & echo $!; wait", (*Queue).Cancel, room.Cancelled, 137},
		"exit 0 on SIGTERM":       {"trap 'exit 0' TERM; sleep 600 & echo $!; wait", (*Queue).Cancel, room.Cancelled, 0},
		"stop":                    {"trap 'exit 5' INT; sleep 600 & echo $!; wait", (*Queue).Stop, room.Stopped, 5},
		"a child holds the pipes": {"sleep 600 & echo $!", (*Queue).Get, room.Succeeded, 0},
		"a child left the group":  {"setsid sh -c 'echo $$; exec sleep 600' & wait", (*Queue).Cancel, room.Cancelled, 143},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if strings.Contains(c.script, "trap") {
				testenv.NotOnWindows(t, "the tests' shell cannot catch a signal")
			}
			if c.code == 137 {
				testenv.Long(t) // It waits out the grace.
			}
			if strings.Contains(c.script, "setsid") {
				testenv.Program(t, "setsid")
				if runtime.GOOS != "linux" {
					t.Skip("needs /proc")
				}
			}
			b := newBench(t)
			id := b.submit(shell(strings.ReplaceAll(c.script, "sleep 600 & echo $!", sleepingChild())))
			child := b.printedPID(id)
			b.must(c.end(b.Queue, id))
			if job := b.ends(id, c.state); *job.ExitCode != c.code && (c.code < 128 || !testenv.Windows) {
				t.Errorf("exit code %d, want %d", *job.ExitCode, c.code)
			}
			b.dies(child)
		})
	}
}

func TestOutputPastTheLimitIsDroppedAloud(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	testenv.Lower(t, &b.maxOutput, 4<<30, 10)
	if job := b.ends(b.submit(shell("printf 0123456789")), room.Succeeded); b.text(job.ID, "") != "0123456789" {
		t.Errorf("at the limit: %q", b.text(job.ID, ""))
	}
	job := b.ends(b.submit(shell("echo 0123456789; echo more; touch done")), room.Succeeded)
	b.read(b.cfg.Dir, "done")
	if b.text(job.ID, room.Stdout) != "0123456789" || !strings.Contains(b.text(job.ID, room.Stderr), "limit") ||
		!strings.Contains(job.Reason, "limit") {
		t.Errorf("%q, %+v", b.text(job.ID, ""), job)
	}
}

// wantBudget lengthens a job until the list has just so many bytes as JSON. With one more, a job must leave the list.
func (b bench) wantBudget(budget int, list func() []room.Job) {
	b.t.Helper()
	jobs := list()
	encoded, err := json.Marshal(jobs)
	b.check(err)
	first, err := b.find(jobs[0].ID)
	b.check(err)
	spare := budget - (len(encoded) - len("["))
	if spare < 0 {
		b.t.Fatalf("the list is %d bytes over %d", -spare, budget)
	}
	first.updateQuietly(func(rec *record) { rec.Job.Summary += strings.Repeat("x", spare) })
	atLimit := len(list())
	first.updateQuietly(func(rec *record) { rec.Job.Summary += "x" })
	if over := len(list()); atLimit != len(jobs) || over != len(jobs)-1 {
		b.t.Errorf("of %d jobs, %d are listed in %d bytes, and %d if they take one more", len(jobs), atLimit, budget, over)
	}
}

func TestListsArePaged(t *testing.T) {
	t.Parallel()
	b := newBench(t, oneAtATime)
	running := b.submit(shell("echo $$; exec sleep 600"))
	b.printedPID(running)
	const n = 200
	for range n - 1 {
		b.submit(shell(strings.Repeat("é", 500)))
	}
	listed, pages := 0, 0
	more := true
	for more {
		reply, err := b.List(room.JobListRequest{Offset: listed})
		b.check(err)
		pages++
		listed += len(reply.Jobs)
		more = reply.More
	}
	current := b.Current()
	if listed != n || pages < 2 || len(current) > n/2 || current[len(current)-1].ID != running {
		t.Errorf("%d jobs on %d pages, and %d in the welcome", listed, pages, len(current))
	}
	b.wantBudget(24<<10, b.Current)
	b.wantBudget(56<<10, func() []room.Job {
		reply, err := b.List(room.JobListRequest{})
		b.check(err)
		return reply.Jobs
	})
	_, ambiguous := b.Get(b.Prefix())
	_, empty := b.Get("")
	_, far := b.Output(room.OutputRequest{JobID: running, Offset: 100})
	_, negative := b.List(room.JobListRequest{Offset: -1})
	if ambiguous == nil || empty == nil || far == nil || negative == nil || b.must(b.Get(running[len(idStart):])).ID != running {
		t.Error(ambiguous, empty, far, negative)
	}
}

func TestARepeatedSubmitIsRecognisedForADay(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	first := b.ends(b.must(b.Submit(shell("true"), "", "key")).ID, room.Succeeded)
	b = b.restart()
	makeOld := func(age time.Duration) {
		b.keys["key"].update(func(rec *record) { rec.Job.Created = time.Now().Add(-age).UnixMilli() })
	}
	makeOld(24*time.Hour - 10*time.Second)
	if b.must(b.Submit(shell("true"), "", "key")).ID != first.ID {
		t.Error("the repeat ran after a restart")
	}
	makeOld(24 * time.Hour)
	if b.must(b.Submit(shell("true"), "", "key")).ID == first.ID {
		t.Error("a submit of the day before was taken for this one")
	}
}

func TestAJobThatIgnoresSignalsIsKilled(t *testing.T) {
	testenv.NotOnWindows(t, "the tests' shell cannot ignore a signal")
	testenv.Long(t)
	t.Parallel()
	b := newBench(t)
	script := shell("trap '' INT TERM; echo $$; while :; do sleep 1; done")
	stopped, cancelled := b.submit(script), b.submit(script)
	b.printedPID(stopped)
	b.printedPID(cancelled)
	b.must(b.Stop(stopped))
	b.must(b.Cancel(cancelled))
	for _, job := range []room.Job{b.ends(cancelled, room.Cancelled), b.ends(stopped, room.Stopped)} {
		if *job.ExitCode != 137 {
			t.Errorf("%s with exit code %d", job.State, *job.ExitCode)
		}
	}
}
