package jobs

import (
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// Stop asks a job to end early. One that has not started is cancelled. A batch
// starts no more videos, and ends with those that are running.
func (q *Queue) Stop(id string) (room.Job, error) { return q.end(id, room.Stopped) }

// Cancel ends a job and all of its processes.
func (q *Queue) Cancel(id string) (room.Job, error) { return q.end(id, room.Cancelled) }

func (q *Queue) end(id string, as room.JobState) (room.Job, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	j, err := q.findLocked(id)
	if err != nil {
		return room.Job{}, err
	}
	switch {
	case j.over:
	case j.batch != nil:
		q.closeBatch(j.batch, as)
	case j.group != nil && as == room.Stopped && j.snapshot().State == room.Running:
		task.Offer(j.stops)
	default:
		q.dequeue(j)
		q.cancel(j)
	}
	q.startWaiting()
	return j.snapshot(), nil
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
