package slurm

import (
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

// revoked is what a cluster of a federation says of a job that another one runs.
const revoked = "REVOKED"

// states has Slurm's words. Any other, such as SUSPENDED, is a job that has not ended.
var states = map[string]cluster.State{
	"PENDING":       cluster.Waiting,
	"CONFIGURING":   cluster.Waiting,
	"REQUEUED":      cluster.Waiting,
	"REQUEUE_HOLD":  cluster.Waiting,
	"COMPLETING":    cluster.Ending,
	"COMPLETED":     cluster.Exited,
	"FAILED":        cluster.Exited,
	"CANCELLED":     cluster.Cancelled,
	"TIMEOUT":       cluster.TimedOut,
	"DEADLINE":      cluster.TimedOut,
	"OUT_OF_MEMORY": cluster.OutOfMemory,
	"NODE_FAIL":     cluster.Evicted,
	"BOOT_FAIL":     cluster.Evicted,
	"PREEMPTED":     cluster.Evicted,
	revoked:         cluster.Unknown,
}

// table is what squeue or sacct has listed, by the job or array: its id has no underscore.
type table map[cluster.Task][]row

type row struct {
	// tasks is what follows the underscore: nothing, a number, or a list such as [1,6-19%20].
	tasks  string
	status cluster.Status
}

// parseTable reads lines of id, name, state and reason. sacct's state can be "CANCELLED by 1000".
func parseTable(text string) table {
	listed := table{}
	for line := range strings.Lines(text) {
		cells := strings.SplitN(strings.TrimSpace(line), "|", 4)
		if len(cells) != 4 {
			continue
		}
		word, _, _ := strings.Cut(cells[2], " ")
		status := cluster.Status{State: cluster.Running, Word: word}
		if state, known := states[word]; known {
			status.State = state
		}
		if cells[3] != "None" {
			status.Reason = cells[3]
		}
		id, tasks, _ := strings.Cut(cells[0], "_")
		job := cluster.Task{ID: id, Name: cells[1]}
		listed[job] = append(listed[job], row{tasks, status})
	}
	return listed
}

// statusOf returns what the table says of a task, which is Dropped or Forgotten if it does not have it.
func (listed table) statusOf(t cluster.Task) cluster.Status {
	id, index, _ := strings.Cut(t.ID, "_")
	rows := listed[cluster.Task{ID: id, Name: t.Name}]
	if len(rows) == 0 {
		return cluster.Status{State: cluster.Forgotten}
	}
	status, found := cluster.Status{State: cluster.Dropped}, false
	for _, r := range rows {
		switch {
		case r.tasks == index || inList(r.tasks, index):
			if !found || r.status.Word != revoked {
				status = r.status
			}
			found = true
		case r.tasks == "" && !found:
			// Once they are cancelled, the tasks that were waiting share one line, with the id of the array alone.
			status = r.status
		}
	}
	return status
}

// inList reports whether a list such as [1,6-19%20] has the index.
func inList(list, index string) bool {
	wanted, err := strconv.Atoi(index)
	if err != nil || !strings.HasPrefix(list, "[") {
		return false
	}
	list, _, _ = strings.Cut(strings.Trim(list, "[]"), "%")
	for part := range strings.SplitSeq(list, ",") {
		span, every, _ := strings.Cut(part, ":")
		from, to, _ := strings.Cut(span, "-")
		first, err := strconv.Atoi(from)
		last, _ := strconv.Atoi(to) // A part that is left out is 0.
		step, _ := strconv.Atoi(every)
		if err == nil && wanted >= first && wanted <= max(first, last) && (wanted-first)%max(step, 1) == 0 {
			return true
		}
	}
	return false
}
