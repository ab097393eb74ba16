package runner

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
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

// tasksFile has, for each task of an array, the name of its job's folder. Those lie beside the array's.
const tasksFile = "tasks"

// WriteTasks says which job each task of a Slurm array is to run.
func WriteTasks(dir string, names []string) error {
	return os.WriteFile(filepath.Join(dir, tasksFile), []byte(strings.Join(names, "\n")), 0o600)
}

func runCommand(command, dir string) (int, error) {
	switch command {
	case localCommand:
		return run(dir, "")
	case NodeCommand:
		return run(dir, cmp.Or(os.Getenv("SLURM_JOB_ID"), "unknown"))
	}
	list, err := os.ReadFile(filepath.Join(dir, tasksFile))
	if err != nil {
		return 1, err
	}
	names := strings.Fields(string(list))
	index, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID"))
	if err != nil || index < 0 || index >= len(names) {
		return 1, fmt.Errorf("SLURM_ARRAY_TASK_ID is not one of the %d tasks in %s", len(names), dir)
	}
	return run(filepath.Join(filepath.Dir(dir), names[index]), os.Getenv("SLURM_ARRAY_JOB_ID")+"_"+strconv.Itoa(index))
}

// run runs the job whose folder is dir, beside the trainer and its loopback
// sockets. It returns an exit code for Slurm's accounts.
func run(dir, slurmID string) (int, error) {
	onSlurm := slurmID != ""
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	proc.SurviveLogout()
	p, err := ReadPlan(dir)
	if err != nil {
		return 1, err
	}
	if !take(dir) {
		return 0, nil
	}
	var live io.Writer
	if !onSlurm {
		live = os.Stdout
	}
	journal, err := openJournal(dir, live)
	if err != nil {
		return 1, err
	}
	journal.add(Entry{Started: time.Now().UnixMilli(), Runner: &Identity{Identity: proc.Self(), SlurmID: slurmID}})

	ctx, end := context.WithCancel(context.Background())
	defer end()
	t := &attendant{dir: dir, journal: journal, onSlurm: onSlurm, signals: signals, stops: make(chan struct{}, 1), end: end}
	over := make(chan struct{})
	var tending sync.WaitGroup
	tending.Go(func() { t.tend(over) })
	outcome := p.execute(ctx, task.Setting{Env: proc.Scrub(os.Environ(), nil), Stops: t.stops, Reporter: journal})
	if onSlurm {
		// Slurm signals the program before us, and a program may answer by exiting at once, even with 0.
		time.Sleep(signalLag)
		if ctx.Err() != nil {
			outcome = task.CutShort(outcome.ExitCode)
		}
		proc.Sweep(p.Tag)
	}
	journal.awaitRoom(ctx)
	close(over)
	tending.Wait()
	journal.add(Entry{Outcome: &outcome})
	return exitCodeOf(outcome), journal.close()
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
		case <-tick.C:
			t.journal.tend(t.onSlurm)
			requests, _ := os.ReadFile(filepath.Join(t.dir, requestsFile)) // The next tick tries again.
			for seen < len(requests) {
				t.obey(Request(requests[seen]))
				seen++
			}
		}
	}
}

func (t *attendant) obey(request Request) {
	if request == End {
		t.end()
	} else {
		task.Offer(t.stops)
	}
}
