package jobs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

// fakeCluster starts real runners on this machine, and misbehaves as a test tells it to.
type fakeCluster struct {
	runners sync.WaitGroup

	mu sync.Mutex
	// away answers nothing, and closed starts nothing. With room above 0, only so many tasks can be unfinished.
	away, closed bool
	room         int
	// submit, if set, takes the place of [fakeCluster.take]. It is called with the lock.
	submit func(cluster.Submission) ([]cluster.Task, error)
	// sizes has the number of tasks in each call of Submit.
	sizes   []int
	tasks   []*fakeTask
	watches map[*func(cluster.Status)]cluster.Task
}

type fakeTask struct {
	cluster.Task
	ticket string
	state  cluster.State
	// endsAs is the state once the runner, which has been signalled, is gone.
	endsAs cluster.State
	cmd    *exec.Cmd
}

var errAway = errors.New("unable to contact the controller")

// clusterBench is a queue with this many slots on a fake cluster.
func clusterBench(t *testing.T, slots int) (bench, *fakeCluster) {
	t.Helper()
	testenv.NotOnWindows(t, "Slurm does not run there")
	t.Parallel()
	c := &fakeCluster{watches: map[*func(cluster.Status)]cluster.Task{}}
	program := testenv.Build(t, "testdata/sleap-nn")
	b := newBench(t, func(cfg *Config) {
		cfg.SleapNN = program
		cfg.MaxJobs = slots
		cfg.cluster = c
		cfg.firstPause = 20 * time.Millisecond
	})
	t.Cleanup(func() {
		c.change(func() { c.closed = true })
		c.endAll(cluster.Cancelled)
		c.runners.Wait()
	})
	return b, c
}

// change runs do with the lock, then starts what can start and tells the watchers.
func (c *fakeCluster) change(do func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	do()
	for _, t := range c.tasks {
		if t.state == cluster.Waiting && !c.closed {
			c.launch(t)
		}
	}
	for report, watched := range c.watches {
		status := cluster.Status{State: cluster.Forgotten, Word: "PENDING", Reason: "Priority", Asked: time.Now()}
		if i := slices.IndexFunc(c.tasks, func(t *fakeTask) bool { return t.Task == watched }); i >= 0 {
			status.State = c.tasks[i].state
		}
		if !c.away {
			(*report)(status)
		}
	}
}

func (c *fakeCluster) launch(t *fakeTask) {
	t.state = cluster.Running
	if err := t.cmd.Start(); err != nil {
		t.state = cluster.Exited
		return
	}
	c.runners.Go(func() {
		_ = t.cmd.Wait()
		c.change(func() { t.state = t.endsAs })
	})
}

func (t *fakeTask) end(as cluster.State) {
	if t.state == cluster.Running {
		t.endsAs = as
		_ = t.cmd.Process.Signal(syscall.SIGTERM)
	}
	if t.state == cluster.Waiting {
		t.state = as
	}
}

func (c *fakeCluster) endAll(as cluster.State) {
	c.change(func() {
		for _, t := range c.tasks {
			t.end(as)
		}
	})
}

func (c *fakeCluster) take(s cluster.Submission) (taken []cluster.Task, err error) {
	if c.away {
		return nil, errAway
	}
	if c.room > 0 && c.countLocked(cluster.Waiting)+c.countLocked(cluster.Running)+s.Tasks > c.room {
		return nil, cluster.Refusal(cluster.ErrFull, "too many jobs")
	}
	program, err := os.Executable()
	id := fmt.Sprint(len(c.tasks) + 100*len(c.sizes))
	for i := range s.Tasks {
		t := &fakeTask{Task: cluster.Task{ID: id, Name: s.Name}, ticket: s.Ticket, state: cluster.Waiting, endsAs: cluster.Exited}
		t.cmd = exec.Command(program, s.Args...)
		t.cmd.Env = append(os.Environ(), "SLURM_JOB_ID="+id, "SLURM_ARRAY_JOB_ID="+id, fmt.Sprint("SLURM_ARRAY_TASK_ID=", i))
		if s.Tasks > 1 {
			t.ID = fmt.Sprint(id, "_", i)
		}
		c.tasks = append(c.tasks, t)
		taken = append(taken, t.Task)
	}
	return taken, err
}

func (c *fakeCluster) countLocked(state cluster.State) (n int) {
	for _, t := range c.tasks {
		if t.state == state {
			n++
		}
	}
	return n
}

func (c *fakeCluster) awaitTasks(t testing.TB, n int, state cluster.State) {
	t.Helper()
	testenv.Eventually(t, fmt.Sprintf("%d tasks in the state %d", n, state), func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		return c.countLocked(state) == n
	})
}

func (c *fakeCluster) submitted() []int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.sizes)
}

func (c *fakeCluster) Submit(_ context.Context, s cluster.Submission) (tasks []cluster.Task, err error) {
	c.change(func() {
		c.sizes = append(c.sizes, s.Tasks)
		if c.submit != nil {
			tasks, err = c.submit(s)
		} else {
			tasks, err = c.take(s)
		}
	})
	return tasks, err
}

func (c *fakeCluster) Find(_ context.Context, s cluster.Submission) (found []cluster.Task, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.away {
		return nil, errAway
	}
	for _, t := range c.tasks {
		if t.ticket == s.Ticket {
			found = append(found, t.Task)
		}
	}
	return found, nil
}

func (c *fakeCluster) Watch(t cluster.Task, report func(cluster.Status)) (stop func()) {
	c.change(func() { c.watches[&report] = t })
	return func() { c.change(func() { delete(c.watches, &report) }) }
}

func (c *fakeCluster) cancel(wanted cluster.Task, onlyWaiting bool) {
	c.change(func() {
		for _, t := range c.tasks {
			if t.Task == wanted && (t.state == cluster.Waiting || !onlyWaiting) {
				t.end(cluster.Cancelled)
			}
		}
	})
}

func (c *fakeCluster) Cancel(t cluster.Task)              { c.cancel(t, false) }
func (c *fakeCluster) Withdraw(t cluster.Task)            { c.cancel(t, true) }
func (c *fakeCluster) Hurry()                             { c.change(func() {}) }
func (*fakeCluster) Check(room.SlurmRequest) []room.Fault { return nil }
func (*fakeCluster) Log(cluster.Task) string              { return "log" }
func (*fakeCluster) Run(context.Context)                  {}
