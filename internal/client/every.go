package client

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

const (
	// Of the workers that are all to be reached, each has provenPatience to answer if
	// its listing has a proof of the key, and otherwise unprovenPatience.
	provenPatience   = 30 * time.Second
	unprovenPatience = 10 * time.Second
)

// Visit is how one worker of a room has answered.
type Visit struct {
	Worker Listing
	// Ours says that it was verified, or that its listing has a proof of the key.
	Ours bool
	Err  error
}

// EveryWorker connects to all workers of the room, or those that opts.Worker names, and
// calls visit concurrently for each that is verified. visit may be nil. A Python worker,
// which cannot be verified and which a look would disturb, counts as refused.
func EveryWorker(ctx context.Context, opts Options, visit func(*Client) error) ([]Visit, error) {
	workers, err := Workers(ctx, opts)
	if err != nil {
		return nil, err
	}
	opts.noteWorkers(workers)
	if opts.Worker != "" {
		all := workers
		workers = filter(all, func(w Listing) bool { return w.Name == opts.Worker || w.ID == opts.Worker })
		if len(workers) == 0 {
			return nil, opts.noneFits(all, "no worker named %q", opts.Worker)
		}
	}
	// The proven ones come first, so a crowd of strangers costs one wait and hides none of them.
	if firstOther := slices.IndexFunc(workers, func(w Listing) bool { return !opts.proven(w) }); firstOther >= 0 {
		workers = workers[:min(len(workers), firstOther+maxDials)]
	}
	opts.Quiet = true
	visits := make([]Visit, len(workers))
	var group errgroup.Group
	group.SetLimit(maxDials)
	for i, w := range workers {
		group.Go(func() error {
			visits[i] = opts.visit(ctx, w, visit)
			return nil
		})
	}
	_ = group.Wait() // Each visit has its own error.
	return visits, ctx.Err()
}

func (o Options) visit(ctx context.Context, w Listing, visit func(*Client) error) Visit {
	v := Visit{Worker: w, Ours: o.proven(w)}
	if !w.Native {
		v.Err = o.explain(handshake.ErrUnverified, w)
		return v
	}
	patience := unprovenPatience
	if v.Ours {
		patience = provenPatience
	}
	dialing, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	c, err := ConnectWith(dialing, o, func(ctx context.Context, o Options) (*Conn, error) {
		conn, err := o.dialListed(ctx, w, true)
		if err != nil {
			return nil, err
		}
		return o.adopt(conn, 0)
	})
	if err != nil {
		v.Err = err
		if dialing.Err() != nil {
			v.Err = fault.New(fault.Unreachable, "worker %s did not answer in %v", w.Name, patience)
		}
		return v
	}
	defer c.Close()
	v.Ours = true
	if visit != nil {
		v.Err = visit(c)
	}
	return v
}
