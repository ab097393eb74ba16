package joblist

import (
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// Last is the name of a user's latest job.
const Last = "last"

// Named returns the job that a user means by [Last] or by a run's name. Of several runs with
// one name it is the user's own before a colleague's, and the newest.
// A run's name that also starts another job's id is refused.
func Named(jobs []client.WorkerJob, name, user string) (job Row, found bool, err error) {
	rows := Query{Order: Newest}.Rows(jobs, 0)
	isOwn := func(r Row) bool { return r.By == user }
	if name == Last {
		at := slices.IndexFunc(rows, isOwn)
		if at < 0 {
			return Row{}, false, fault.New(fault.Failed, "the room has no job by %s", user).
				Hint("name one by its id; `sleap-rtc jobs` lists them")
		}
		return rows[at], true, nil
	}
	if name == "" {
		return Row{}, false, nil
	}
	// A retry has a folder of its own, such as mice-1, and is still the run mice.
	called := map[string]bool{}
	for _, r := range slices.Backward(rows) {
		called[r.ID] = r.RunName == name || called[r.RetryOf]
	}
	rows = slices.DeleteFunc(rows, func(r Row) bool { return !called[r.ID] })
	if slices.ContainsFunc(rows, isOwn) {
		rows = slices.DeleteFunc(rows, func(r Row) bool { return !isOwn(r) })
	}
	if len(rows) == 0 {
		return Row{}, false, nil
	}
	for _, other := range jobs {
		if other.ID != rows[0].ID && strings.HasPrefix(other.ID, "job_"+name) {
			return Row{}, false, fault.New(fault.Usage, "%s is the name of %s, and the start of %s", name, rows[0].ID, other.ID).
				Hint("name one by its id, with job_")
		}
	}
	for _, older := range rows[1:] {
		if !older.State.Ended() {
			return Row{}, false, fault.New(fault.Usage, "both %s and %s are called %s", rows[0].ID, older.ID, name).
				Hint("name one by its id")
		}
	}
	return rows[0], true, nil
}
