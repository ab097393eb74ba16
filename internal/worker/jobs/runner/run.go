package runner

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/awake"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// A runner's command line is one of these words and a folder.
const (
	localCommand = "run-job"
	// NodeCommand takes a job's folder, and ArrayCommand one that [WriteTasks] has filled.
	NodeCommand  = "slurm-job"
	ArrayCommand = "slurm-array"
)

// mainCalled says that this program can be started as a runner.
var mainCalled bool

// Main runs a job and exits if the command line is a runner's, and otherwise returns.
// A worker starts its own program as the runner, so main or TestMain must call this first.
func Main() {
	mainCalled = true
	if len(os.Args) != 3 {
		return
	}
	if command := os.Args[1]; command == localCommand || command == NodeCommand || command == ArrayCommand {
		code, err := runCommand(command, os.Args[2])
		if err != nil {
			fmt.Fprintln(os.Stderr, "error:", err)
		}
		os.Exit(code)
	}
}

func runCommand(command, dir string) (int, error) {
	switch command {
	case localCommand:
		return runLocal(dir)
	case NodeCommand:
		return runOnNode(dir, cmp.Or(os.Getenv("SLURM_JOB_ID"), "unknown"))
	}
	return runArrayTask(dir)
}

func runOnNode(dir, slurmID string) (int, error) {
	r := newRunner(slurmID)
	defer r.tidy()
	taken, err := takeOnNode(dir)
	if err != nil {
		return 1, err
	}
	if !taken {
		return 0, nil
	}
	end, err := r.run(dir)
	return end.code, err
}

// runLocal runs a job, and then each one that [Child.Continue] names. It ends when the worker has no more, or is gone.
func runLocal(dir string) (int, error) {
	r := newRunner("")
	defer r.tidy()
	folders := make(chan string)
	go func() {
		defer close(folders)
		lines := json.NewDecoder(os.Stdin)
		var next string
		for lines.Decode(&next) == nil {
			folders <- next
		}
	}()
	for take(dir) {
		end, err := r.run(dir)
		if err != nil || !end.goesOn {
			return end.code, err
		}
		select {
		case dir = <-folders:
		case <-r.signals:
			dir = ""
		}
		if dir == "" {
			return end.code, nil
		}
	}
	return 0, nil
}

// runner is this process. It runs one job, or videos of batches one after another.
type runner struct {
	id       Identity
	signals  chan os.Signal
	resident nn.Resident
	// tags are those of the jobs so far.
	tags []string
}

func newRunner(slurmID string) *runner {
	r := &runner{id: Identity{Identity: proc.Self(), SlurmID: slurmID}, signals: make(chan os.Signal, 2)}
	signal.Notify(r.signals, os.Interrupt, syscall.SIGTERM)
	proc.SurviveLogout()
	return r
}

// ending is what a runner knows when a job is over.
type ending struct {
	// code is for Slurm's accounts.
	code int
	// goesOn says that the runner may have another job, and still has sleap-nn loaded.
	goesOn bool
}

// run runs the job whose folder is dir, beside the trainer and its loopback sockets. The caller has taken the job.
func (r *runner) run(dir string) (ending, error) {
	defer awake.Hold()()
	onSlurm := r.id.SlurmID != ""
	p, err := ReadPlan(dir)
	if err != nil {
		return ending{code: 1}, err
	}
	var live io.Writer
	if !onSlurm {
		live = os.Stdout
	}
	journal, err := openJournal(dir, live, onSlurm || drive.Remote(dir))
	if err != nil {
		return ending{code: 1}, err
	}
	journal.add(Entry{Started: time.Now().UnixMilli(), Runner: &r.id})
	r.tags = append(r.tags, p.Tag)

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	t := &attendant{dir: dir, journal: journal, onSlurm: onSlurm, signals: r.signals, stops: make(chan struct{}, 1), end: cancel}
	over := make(chan struct{})
	var tending sync.WaitGroup
	tending.Go(func() { t.tend(over) })
	setting := task.Setting{Env: proc.Scrub(os.Environ(), nil), Cards: cardCount(), Stops: t.stops, Reporter: journal}
	outcome := p.execute(ctx, setting, &r.resident)
	if onSlurm {
		// Slurm signals the program before us, and a program may answer by exiting at once, even with 0.
		time.Sleep(signalLag)
		if ctx.Err() != nil {
			outcome = task.CutShort(outcome.ExitCode)
		}
	}
	journal.awaitRoom(ctx)
	close(over)
	tending.Wait()

	end := ending{code: exitCodeOf(outcome), goesOn: p.Video != nil && ctx.Err() == nil}
	// Whoever hears of the end must find the GPU free.
	if !end.goesOn {
		r.tidy()
	}
	journal.add(Entry{Outcome: &outcome})
	return end, journal.close()
}

// tidy ends sleap-nn's Python, and on a node what the jobs left behind. On its own machine the worker does the latter.
func (r *runner) tidy() {
	r.resident.Close()
	if r.id.SlurmID != "" {
		for _, tag := range r.tags {
			proc.Sweep(tag)
		}
	}
	r.tags = nil
}

// exitKilled is the code of a program that got SIGKILL.
const exitKilled = 137

// Signalled reports whether a job was ended from outside, so that only the cluster can say why.
func Signalled(outcome task.Outcome) bool {
	return outcome.State == room.Interrupted || (outcome.State == room.Failed && exitCodeOf(outcome) == exitKilled)
}

func exitCodeOf(outcome task.Outcome) int {
	switch {
	case outcome.ExitCode != nil && *outcome.ExitCode != 0:
		return *outcome.ExitCode
	case outcome.State == room.Succeeded || outcome.State == room.Stopped:
		return 0
	}
	return 1
}

// attendant passes requests on to a job, and looks after its journal.
type attendant struct {
	dir     string
	journal *journalWriter
	onSlurm bool
	signals <-chan os.Signal
	stops   chan struct{}
	end     context.CancelFunc
}

func (t *attendant) tend(over <-chan struct{}) {
	tick := time.NewTicker(Poll)
	defer tick.Stop()
	seen := 0
	began := time.Now()
	nextLook := began
	for {
		select {
		case <-over:
			return
		case sig := <-t.signals:
			if sig == os.Interrupt && !t.onSlurm {
				t.obey(Stop)
			} else {
				t.obey(End)
			}
		case now := <-tick.C:
			t.journal.tend()
			if now.Before(nextLook) {
				continue
			}
			nextLook = now.Add(Pause(began, longestPoll) - Poll/2)
			requests, _ := os.ReadFile(filepath.Join(t.dir, requestsFile)) // The next tick tries again.
			for seen < len(requests) {
				t.obey(Request(requests[seen]))
				seen++
			}
		}
	}
}

// Pause returns how long to wait between two looks at the files of a job that began then.
func Pause(began time.Time, longest time.Duration) time.Duration {
	return min(max(time.Since(began)/pollsPerAge, Poll), longest)
}

func (t *attendant) obey(request Request) {
	if request == End {
		t.end()
	} else {
		task.Offer(t.stops)
	}
}
