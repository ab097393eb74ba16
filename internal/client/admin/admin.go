// Package admin is what a holder of the secret does across all workers of a room:
// list people, revoke them, and read the audit.
package admin

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// requestTimeout bounds one request to a worker that has been reached.
const requestTimeout = time.Minute

// Answer is one worker's.
type Answer[T any] struct {
	Worker string
	Reply  T
}

// Miss is a worker that gave no answer.
type Miss struct {
	Worker string
	Err    error
	// Matters is false for one that takes no personal keys of this secret: a stranger, or an older worker.
	Matters bool
}

// Round is the outcome of asking every worker.
type Round[T any] struct {
	Answers []Answer[T]
	Misses  []Miss
	// Err is set if the room's workers could not even be listed. Those seen lately are then all missed.
	Err error
}

// Unreached returns the names of the workers whose answer is missing and matters.
func (r Round[T]) Unreached() (names []string) {
	for _, miss := range r.Misses {
		if miss.Matters {
			names = append(names, miss.Worker)
		}
	}
	return names
}

// askAll also misses each worker that was seen lately and is not in the room now.
func askAll[T any](ctx context.Context, opts client.Options, what string, ask func(*client.Client) (T, error)) (r Round[T]) {
	var mu sync.Mutex
	var visits []client.Visit
	visits, r.Err = client.EveryWorker(ctx, opts, func(c *client.Client) error {
		if err := c.Require(ctx, room.FeaturePeople, what); err != nil {
			return err
		}
		reply, err := ask(c)
		if err == nil {
			mu.Lock()
			defer mu.Unlock()
			r.Answers = append(r.Answers, Answer[T]{c.Info().Worker.Name, reply})
		}
		return err
	})
	slices.SortStableFunc(r.Answers, func(a, b Answer[T]) int { return cmp.Compare(a.Worker, b.Worker) })

	present := map[string]bool{}
	for _, v := range visits {
		present[v.Worker.Name] = present[v.Worker.Name] || v.Ours
		if v.Err != nil {
			r.Misses = append(r.Misses, Miss{v.Worker.Name, v.Err, v.Ours && !room.HasCode(v.Err, room.CodeUnsupported)})
		}
	}
	for _, name := range opts.People().WorkersSeen(cmp.Or(opts.RoomName, opts.Room), time.Now()) {
		if !present[name] && (opts.Worker == "" || opts.Worker == name) {
			r.Misses = append(r.Misses, Miss{name, fault.New(fault.Unreachable, "worker %s was not found in the room", name), true})
		}
	}
	return r
}

var errNoSecret = errors.New("this takes the room's secret, and a state folder")
