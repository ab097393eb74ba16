package client

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const (
	// A worker has affinityPatience to tell what it has of a job. Without a proof of the key it has rankPatience to connect.
	affinityPatience = 10 * time.Second
	// maxAsked workers are asked.
	maxAsked = 32
	// worthWaitingFor bytes that need not travel make a busy worker better than a free one.
	worthWaitingFor = 1_000_000_000
)

// Affinity is what one worker has of a job that is about to be submitted. It is zero for a worker that was not asked.
type Affinity struct {
	// Missing counts the inputs that neither this machine nor the worker has.
	Missing int
	// EarlierBatch is when the worker last took the same batch, in Unix milliseconds, or 0.
	EarlierBatch int64
	// Held is the size of this machine's inputs that the worker seems to have already.
	Held int64
}

// byAffinity asks the workers side by side, and sorts them by their answers. Equals keep their order.
func (o Options) byAffinity(ctx context.Context, workers []Listing) []Listing {
	ask := o.Affinity
	if ask == nil || o.previous.ID != "" {
		return workers
	}
	o.Quiet = true
	o.OnStatus = nil
	o.OnWait = nil
	// One whose proofs are for other keys would refuse us. The first release has no proofs.
	asked := filter(o.provenFirst(workers), func(w Listing) bool { return w.Native && (o.proven(w) || w.keyProofs == "") })
	if len(asked) < 2 {
		return workers
	}
	var mu sync.Mutex
	answers := map[string]Affinity{}
	var asking sync.WaitGroup
	for _, w := range asked[:min(len(asked), maxAsked)] {
		asking.Go(func() {
			ctx, cancel := context.WithTimeout(ctx, affinityPatience)
			defer cancel()
			patience := rankPatience
			if o.proven(w) {
				patience = provenRankPatience
			}
			dialing, stop := context.WithTimeout(ctx, patience)
			defer stop()
			o.visit(dialing, w, func(c *Client) error {
				answer := ask(ctx, c)
				mu.Lock()
				defer mu.Unlock()
				if ctx.Err() == nil {
					answers[w.ID] = answer
				}
				return nil
			})
		})
	}
	asking.Wait()
	return sortByAffinity(workers, o.Needs, answers)
}

func sortByAffinity(workers []Listing, needs Needs, answers map[string]Affinity) []Listing {
	// A worker that has not answered may have the inputs, but one that is known to have them is better.
	missing := func(w Listing) int {
		if answer, ok := answers[w.ID]; ok {
			return 2 * answer.Missing
		}
		return 1
	}
	return slices.SortedStableFunc(slices.Values(workers), func(a, b Listing) int {
		atA, atB := answers[a.ID], answers[b.ID]
		return cmp.Or(
			cmp.Compare(cannotRun(a), cannotRun(b)),
			cmp.Compare(missing(a), missing(b)),
			cmp.Compare(needs.firm().rank(a), needs.firm().rank(b)),
			cmp.Compare(atB.EarlierBatch, atA.EarlierBatch),
			cmp.Compare(needs.rank(a), needs.rank(b)),
			cmp.Compare(atB.Held/worthWaitingFor, atA.Held/worthWaitingFor),
			cmp.Compare(a.sleapNNRank(), b.sleapNNRank()),
			cmp.Compare(a.busy(), b.busy()),
			cmp.Compare(a.Queued, b.Queued),
			cmp.Compare(atB.Held, atA.Held),
		)
	})
}

func cannotRun(w Listing) int {
	if w.SleapNN == room.NoSleapNN {
		return 1
	}
	return 0
}
