package jobs

import (
	"errors"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// rememberUnsaved has the queue try again after a write that failed, as on a full disk.
func (j *job) rememberUnsaved(err error) {
	if err == nil {
		return
	}
	if _, known := j.queue.unsaved.LoadOrStore(j, true); !known {
		j.log().Error("cannot save all of a job; it is kept in memory until there is room", "err", err)
	}
}

// retire tidies the folder of a job that has ended. While the record does not say so,
// the journal stays, since it is all that the next worker would have.
func (j *job) retire() {
	j.mu.Lock()
	unsaved := j.recordUnsaved
	j.mu.Unlock()
	if unsaved {
		runner.Withdraw(j.dir)
	} else {
		runner.Retire(j.dir)
	}
}

// saveAgain writes what could not be written.
func (j *job) saveAgain() {
	j.queue.tenure.ensure()
	j.mu.Lock()
	defer j.mu.Unlock()
	err := errors.Join(j.out.flush(), j.saveEpochs())
	if j.rec.Job.State.Ended() {
		j.out.close()
	}
	if j.recordUnsaved {
		j.saveOrRemember()
		if !j.recordUnsaved && j.rec.Job.State.Ended() {
			runner.Retire(j.dir)
		}
	}
	if err == nil && !j.recordUnsaved {
		j.queue.unsaved.Delete(j)
		j.log().Info("saved what the disk had no room for")
	}
}

func (q *Queue) saveAgain() {
	for j := range q.unsaved.Range {
		j.(*job).saveAgain()
	}
}
