package jobs

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// handoverFile, in the worker's folder, has the submission whose fate is not yet in its jobs' records.
const handoverFile = "handover.json"

// arrayPrefix starts the name of a submission's folder in a batch's.
const arrayPrefix = "array-"

// handover is one submission to the cluster: a job, or some tasks of a batch. It is saved before
// the cluster is asked, so that the next worker looks for it and does not submit it again.
type handover struct {
	Version int    `json:"version"`
	Ticket  string `json:"ticket"`
	// ArrayDir is the submission's folder in a batch's.
	ArrayDir string `json:"arrayDir,omitempty"`
	// Tasks has the ids of each task's jobs.
	Tasks [][]string `json:"tasks"`

	// owner is the job or the batch, and groups has the slot of each task.
	owner  *job
	groups []*group
	// doubted says that the cluster may have run the tasks without our knowing.
	doubted bool
}

func (q *Queue) newHandoverLocked(owner *job, tasks [][]*job) *handover {
	h := &handover{Version: store.Version, Ticket: rand.Text(), owner: owner}
	if owner.batch != nil {
		h.ArrayDir = arrayPrefix + h.Ticket[:10]
	}
	for _, jobs := range tasks {
		var ids []string
		for _, j := range jobs {
			ids = append(ids, j.id)
		}
		h.Tasks = append(h.Tasks, ids)
		h.groups = append(h.groups, q.reserveLocked(jobs, 1))
	}
	return h
}

func (q *Queue) handoverPath() string { return filepath.Join(q.claim.dir, handoverFile) }

// recallHandoverLocked returns the handover that the last worker did not finish, or nil. It gives its jobs their slots.
func (q *Queue) recallHandoverLocked() *handover {
	h := &handover{doubted: true}
	if err := store.Read(q.handoverPath(), h); err != nil || q.cluster == nil {
		q.forgetHandover()
		return nil
	}
	for _, ids := range h.Tasks {
		var jobs []*job
		for _, id := range ids {
			if j, err := q.findLocked(id); err == nil && !j.over && j.group == nil {
				jobs = append(jobs, j)
				h.owner = j.owner()
				q.resumeWorkLocked(j)
			}
		}
		h.groups = append(h.groups, q.reserveLocked(jobs, 1))
	}
	if h.owner == nil {
		q.forgetHandover()
		return nil
	}
	return h
}

func (q *Queue) forgetHandover() {
	if err := os.Remove(q.handoverPath()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		q.cfg.Logger.Warn("cannot remove the note of a submission", "err", err)
	}
}

// unfinished returns the jobs that have not been cancelled meanwhile. Nothing but the handover ends them.
func (h *handover) unfinished() (jobs []*job) {
	for _, g := range h.groups {
		jobs = append(jobs, g.jobs...)
	}
	return slices.DeleteFunc(jobs, func(j *job) bool { return j.over })
}

func (h *handover) submission() cluster.Submission {
	s := cluster.Submission{
		Name:    h.owner.clusterName(),
		Ticket:  h.Ticket,
		Dir:     filepath.Join(h.owner.dir, h.ArrayDir),
		Request: h.owner.record().Slurm,
		Tasks:   len(h.groups),
		Yields:  h.owner.batch != nil,
	}
	s.Args = []string{runner.NodeCommand, s.Dir}
	if h.ArrayDir != "" {
		s.Args[0] = runner.ArrayCommand
	}
	return s
}

// prepareHandover writes what the runners and the next worker need.
func (q *Queue) prepareHandover(h *handover) error {
	q.tenure.ensure()
	names := make([][]string, len(h.groups))
	for i, g := range h.groups {
		for _, j := range g.jobs {
			if err := j.prepare(); err != nil {
				return err
			}
			names[i] = append(names[i], filepath.Base(j.dir))
		}
	}
	if h.ArrayDir != "" {
		if err := runner.WriteTasks(h.submission().Dir, names); err != nil {
			return err
		}
	}
	return store.Write(q.handoverPath(), h)
}

// handOver submits, and returns once it is known whether the cluster has the tasks, or the queue closes.
func (q *Queue) handOver(h *handover) {
	if err := q.prepareHandover(h); err != nil {
		q.takeBack(h, err)
		return
	}
	// A client's cancel does not interrupt this, since the cluster's own cancel needs the answer.
	tasks, err := q.cluster.Submit(q.ctx, h.submission())
	switch {
	case err == nil:
		q.followTasks(h, tasks)
	case errors.Is(err, cluster.ErrFull), errors.Is(err, cluster.ErrRejected):
		q.takeBack(h, err)
	default:
		h.doubted = true
		h.owner.log().Warn("cannot tell whether Slurm has taken a submission", "err", err)
		// The pause also lets a request that is still on its way arrive.
		q.waitInDoubt(h, err, q.cfg.firstPause)
		q.settle(h, err)
	}
}

// settle asks the cluster for a submission until it answers. cause is why that is in doubt, if known.
func (q *Queue) settle(h *handover, cause error) {
	for pause := q.cfg.firstPause; q.ctx.Err() == nil; pause = min(2*pause, longestPause) {
		tasks, err := q.cluster.Find(q.ctx, h.submission())
		switch {
		case err != nil:
			q.waitInDoubt(h, err, pause)
		case len(tasks) > 0:
			h.owner.log().Info("found a submission in Slurm", "id", tasks[0].ID)
			q.followTasks(h, tasks)
			return
		default:
			q.takeBack(h, cause)
			return
		}
	}
}

// waitInDoubt tells all who wait why they do, and lets them cancel.
func (q *Queue) waitInDoubt(h *handover, cause error, pause time.Duration) {
	over := time.After(pause)
	for q.ctx.Err() == nil {
		q.mu.Lock()
		for _, j := range h.unfinished() {
			if j.record().Cancelled && runner.Withdraw(j.dir) {
				q.release(j)
				q.finish(j, task.Outcome{State: room.Cancelled})
			}
		}
		for _, j := range append(slices.Clone(q.waiting), h.owner) {
			j.sayWhyWaiting(notYet(cause))
		}
		q.mu.Unlock()
		select {
		case <-q.ctx.Done():
		case <-q.dispatchWanted:
		case <-over:
			return
		}
	}
}

func notYet(cause error) string { return "waiting until Slurm takes jobs again: " + cause.Error() }

// followTasks records that the cluster has the tasks, and sees their jobs to the end.
func (q *Queue) followTasks(h *handover, tasks []cluster.Task) {
	for i, g := range h.groups {
		for _, j := range g.jobs {
			if !j.over {
				j.notePlace(tasks[i], h.ArrayDir, i, slices.Index(h.Tasks[i], j.id))
			}
		}
	}
	q.forgetHandover()
	q.mu.Lock()
	defer q.mu.Unlock()
	q.gateOf(h.owner).passed()
	if h.owner.batch != nil {
		h.owner.sayWhyWaiting("")
	}
	now := time.Now()
	for i, g := range h.groups {
		g.submitted = now
		if g.unfinished == 0 {
			q.cluster.Withdraw(tasks[i])
		}
		q.launchLocked(g)
	}
}

// takeBack returns jobs that the cluster does not have to the front of the queue, or fails them if it never will.
func (q *Queue) takeBack(h *handover, cause error) {
	if cause != nil {
		h.owner.log().Info("Slurm has not taken a submission", "tasks", len(h.groups), "err", cause)
	}
	q.forgetHandover()
	if h.ArrayDir != "" && !h.doubted {
		_ = os.RemoveAll(h.submission().Dir) // Otherwise it goes with the batch.
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	var back []*job
	for _, j := range h.unfinished() {
		q.release(j)
		switch {
		case h.doubted && runner.Taken(j.dir):
			q.start([]*job{j}, 1) // The cluster has run it and forgotten it.
		case j.record().Cancelled:
			q.finish(j, task.Outcome{State: room.Cancelled})
		default:
			back = append(back, j)
		}
	}
	q.putFirstLocked(h.owner, back)

	switch {
	case cause == nil:
	case !errors.Is(cause, cluster.ErrRejected):
		q.gateOf(h.owner).refused(cause, len(h.groups), q.cfg.firstPause)
	case len(h.groups) > 1 || h.owner.batch.hasSlot():
		// The site may allow only small arrays, or word its limit on jobs in its own way.
		q.gateOf(h.owner).refused(cluster.Refusal(cluster.ErrFull, cause.Error()), len(h.groups), q.cfg.firstPause)
	default:
		q.endWaitingLocked(h.owner, task.Outcome{
			State:  room.Failed,
			Reason: "Slurm did not take the job: " + cause.Error(),
			Hint:   "check the worker's --slurm-* options against `sinfo`",
		})
	}
}

// putFirstLocked queues a job, or members of a batch, ahead of the others.
func (q *Queue) putFirstLocked(owner *job, jobs []*job) {
	if len(jobs) == 0 {
		return
	}
	if b := owner.batch; b != nil {
		b.pending = append(jobs, b.pending...)
	}
	q.waiting = slices.Insert(without(q.waiting, owner), 0, owner)
}

// endWaitingLocked ends a job that waits for a slot, or the members of a batch that do.
func (q *Queue) endWaitingLocked(owner *job, outcome task.Outcome) {
	if owner.batch != nil {
		for _, member := range q.takePending(owner.batch) {
			q.finish(member, outcome)
		}
	} else if !owner.over {
		q.dequeue(owner)
		q.finish(owner, outcome)
	}
}
