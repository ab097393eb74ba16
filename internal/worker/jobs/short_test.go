package jobs

import "github.com/sleap-rtc/sleap-rtc/internal/room"

// These are short for the requests of an author who has no personal key.

func (q *Queue) Submit(spec room.JobSpec, by, key string) (room.Job, error) {
	return q.SubmitAs(spec, Author{Name: by}, key)
}

func (q *Queue) Retry(id, by, key string) (room.Job, error) {
	return q.RetryAs(room.RetryRequest{JobID: id}, Author{Name: by}, key)
}

func (q *Queue) Stop(id string) (room.Job, error) { return q.End(id, room.Stopped, "") }

func (q *Queue) Cancel(id string) (room.Job, error) { return q.End(id, room.Cancelled, "") }
