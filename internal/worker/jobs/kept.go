package jobs

import (
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// A signal does not say which job it is for. So a runner that was asked anything is not kept, and one that is kept is not asked.
const (
	runnerUnasked int32 = iota
	runnerAsked
	runnerKept
)

// runInKept runs a video of a batch in a runner that waits with this environment. It returns false if there is none, or it died.
func (q *Queue) runInKept(j *job, env []string) (task.Outcome, bool) {
	if j.parent == nil {
		return task.Outcome{}, false
	}
	child := q.kept.take(env)
	if child == nil {
		return task.Outcome{}, false
	}
	child.Continue(j.dir)
	outcome, ok := q.listen(j, child, env)
	if !ok {
		child.Wait()
	}
	return outcome, ok
}

// keptRunners are the runners of this machine that have ended a video of a batch, and wait
// for the next with sleap-nn loaded. They hold no slot, and exit when the worker dies.
type keptRunners struct {
	// mu is held until those that are dismissed have exited, so that no job starts beside their GPU memory.
	mu   sync.Mutex
	idle []keptRunner
}

type keptRunner struct {
	child *runner.Child
	// env is what it was started with, which includes its cards.
	env   []string
	cards []string
	since time.Time
}

func (k *keptRunners) keep(child *runner.Child, env, cards []string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.idle = append(k.idle, keptRunner{child: child, env: env, cards: cards, since: time.Now()})
}

// take returns a runner that has just this environment, or nil.
func (k *keptRunners) take(env []string) *runner.Child {
	k.mu.Lock()
	defer k.mu.Unlock()
	i := slices.IndexFunc(k.idle, func(r keptRunner) bool { return slices.Equal(r.env, env) })
	if i < 0 {
		return nil
	}
	child := k.idle[i].child
	k.idle = slices.Delete(k.idle, i, i+1)
	return child
}

// dismiss ends those that have waited for at least this long, and returns when they are gone.
func (k *keptRunners) dismiss(waited time.Duration) {
	k.dismissIf(func(r keptRunner) bool { return time.Since(r.since) >= waited })
}

// dismissFrom ends those that hold memory on these cards. A job that was given none may use any.
func (k *keptRunners) dismissFrom(cards []string) {
	k.dismissIf(func(r keptRunner) bool {
		return len(cards) == 0 || len(r.cards) == 0 || slices.Contains(cards, r.cards[0])
	})
}

func (k *keptRunners) dismissIf(isDue func(keptRunner) bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.idle = slices.DeleteFunc(k.idle, func(r keptRunner) bool {
		due := isDue(r)
		if due {
			r.child.Dismiss(killAfter)
		}
		return due
	})
}

func (k *keptRunners) dismissAll() { k.dismiss(0) }
