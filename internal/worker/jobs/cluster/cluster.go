// Package cluster is what the queue knows of a scheduler that runs jobs on other
// machines. Package slurm is the one that there is.
//
// A cluster may refuse, forget, answer late and run a task twice. The queue stays
// right through all of that because a runner must take a job before it runs it.
package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Cluster takes tasks and says what became of them. Only Submit and Find wait for an answer.
type Cluster interface {
	// Check returns what a client has asked for and the admin does not offer.
	Check(room.SlurmRequest) []room.Fault
	// Submit returns each task of the submission, in order. After any error but
	// [ErrFull] and [ErrRejected], the cluster may have taken them all the same.
	Submit(context.Context, Submission) ([]Task, error)
	// Find returns what Submit would have, or nothing if the cluster does not have the submission.
	Find(context.Context, Submission) ([]Task, error)

	// Watch calls report with each answer about the task until stop is called, and at once if it
	// has one. The calls come from any goroutine, one at a time, and must not block or call the cluster.
	Watch(task Task, report func(Status)) (stop func())
	// Hurry says that a change is expected soon.
	Hurry()
	// Cancel has a task ended, and Withdraw only one that waits. Both go on trying while the cluster is away.
	Cancel(Task)
	Withdraw(Task)
	// Log names the file, in its submission's folder, that has the cluster's own words on a task that was launched.
	Log(Task) string

	// Run serves the watches and the cancels until ctx ends.
	Run(ctx context.Context)
}

var (
	// ErrFull says that the cluster has taken nothing, and may take it later, or fewer tasks now.
	ErrFull = errors.New("the cluster has no room")
	// ErrRejected says that the cluster has taken nothing, and will never take this submission.
	ErrRejected = errors.New("the cluster rejects the job")
)

// Refusal returns an error that is [ErrFull] or [ErrRejected], in the cluster's own words.
func Refusal(kind error, words string) error { return refusal{kind, words} }

type refusal struct {
	kind  error
	words string
}

func (r refusal) Error() string { return r.words }
func (r refusal) Unwrap() error { return r.kind }

// Submission is one or more tasks that run the same command.
type Submission struct {
	// Name is what people see in the cluster's lists. Ticket tells this submission from all others.
	Name, Ticket string
	// Dir is where the logs go. The nodes must share it.
	Dir     string
	Request room.SlurmRequest
	// Args are those of sleap-rtc on the node.
	Args  []string
	Tasks int
	// Yields asks that a submission which comes later and does not yield be started first.
	Yields bool
}

// Task is the handle of something that the cluster has taken. Ids are reused, so the name must match too.
type Task struct {
	ID, Name string
	// Cluster is set at a site that has several.
	Cluster string
}

// State is where a task stands.
type State int

// The states from Exited on are final, and the task's node has been cleaned up.
const (
	// Unknown is the state until the cluster has answered.
	Unknown State = iota
	Waiting
	Running
	// Ending is a task that is over, while its node is cleaned up.
	Ending
	// Exited says that the task's program ended by itself, with any code.
	Exited
	Cancelled
	TimedOut
	OutOfMemory
	// Evicted says that the task was pre-empted, or that its node failed.
	Evicted
	// Dropped is a task that the cluster no longer lists, though it lists others of the
	// submission. If it was never launched, then somebody has cancelled it.
	Dropped
	// Forgotten is a task of which the cluster knows nothing.
	Forgotten
)

// Status is an answer about a task.
type Status struct {
	State State
	// Word is the cluster's own name for the state, and Reason why the task waits. Both are for people.
	Word, Reason string
	// Asked is when the question was put. The answer is no older.
	Asked time.Time
}

// Ended reports whether the state is final.
func (s Status) Ended() bool { return s.State >= Exited }
