package jobs

import (
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// End ends a job, and records who asked. As [room.Cancelled], it ends all of the job's processes.
// As [room.Stopped], it asks the job to end early: one that has not started is cancelled, and
// a batch starts no more videos and ends with those that are running.
func (q *Queue) End(id string, as room.JobState, by string) (room.Job, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	j, err := q.findLocked(id)
	if err != nil {
		return room.Job{}, err
	}
	if !j.over {
		q.endLocked(j, as, by)
	}
	q.startWaiting()
	return j.snapshot(), nil
}

func (q *Queue) endLocked(j *job, as room.JobState, by string) {
	j.updateQuietly(func(rec *record) { rec.Job.EndedBy = by })
	switch {
	case j.batch != nil:
		q.closeBatch(j.batch, as)
	case j.group != nil && as == room.Stopped && j.snapshot().State == room.Running:
		task.Offer(j.stops)
	default:
		q.dequeue(j)
		q.cancel(j)
	}
}

// cancel ends a job at once, or asks its runner to. The caller holds the lock, and has dequeued the job.
func (q *Queue) cancel(j *job) {
	if j.group == nil {
		q.finish(j, task.Outcome{State: room.Cancelled})
		return
	}
	j.updateQuietly(func(rec *record) { rec.Cancelled = true })
	j.cancel()
}
