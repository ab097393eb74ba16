package client

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

const (
	// A search dials the best worker alone for headStart, and then all others. With a
	// verified one in hand, it waits for a better one until rankPatience has passed.
	// A worker whose listing has a proof of the key gets longer for both.
	headStart          = 750 * time.Millisecond
	rankPatience       = 1500 * time.Millisecond
	provenHeadStart    = 3 * time.Second
	provenRankPatience = 4 * time.Second
	// silencePatience is how long a silent worker holds up one that is unverified.
	silencePatience = 5 * time.Second
	// surveyPatience is how long it holds up the list of all jobs. With a proof it gets silencePatience.
	surveyPatience = 3 * time.Second
	// searchTick is how often a search compares the time with those above.
	searchTick = 50 * time.Millisecond
	// maxDials is how many workers are dialled at once.
	maxDials = 128
)

// attempt is the dial of one worker.
type attempt struct {
	worker  Listing
	proven  bool
	started bool
	ended   bool
	conn    *peer.Conn
	err     error
}

type outcome struct {
	of   *attempt
	conn *peer.Conn
	err  error
}

// search dials several workers side by side. It demands the seal of each, so a
// stranger among them gets no answer to its challenge.
type search struct {
	opts Options
	// workers and attempts are in the order of preference.
	workers    []Listing
	attempts   []*attempt
	byID       map[string]*attempt
	began      time.Time
	mustVerify bool
	running    int
	outcomes   chan outcome
	dials      sync.WaitGroup
}

// newSearch leaves Python workers out: they cannot be verified, and a look disturbs them.
func newSearch(opts Options, workers []Listing) *search {
	s := &search{
		opts: opts, workers: workers, byID: map[string]*attempt{}, mustVerify: opts.MustVerify(),
		began: time.Now(), outcomes: make(chan outcome, len(workers)),
	}
	var others []*attempt
	for _, w := range workers {
		if !w.Native {
			continue
		}
		a := &attempt{worker: w, proven: opts.proven(w)}
		s.byID[w.ID] = a
		if w.keyProofs != "" && !a.proven { // By its own word it has other keys, or none.
			others = append(others, a)
		} else {
			s.attempts = append(s.attempts, a)
		}
	}
	s.attempts = append(s.attempts, others...)
	return s
}

func (s *search) start(ctx context.Context, a *attempt) {
	if a.started || s.running == maxDials {
		return
	}
	a.started = true
	s.running++
	s.dials.Go(func() {
		conn, err := s.opts.dialListed(ctx, a.worker, true)
		s.outcomes <- outcome{a, conn, err}
	})
}

// startAll starts as many as there is room for, the proven ones first.
func (s *search) startAll(ctx context.Context, attempts []*attempt) {
	for _, a := range attempts {
		if a.proven {
			s.start(ctx, a)
		}
	}
	for _, a := range attempts {
		s.start(ctx, a)
	}
}

// wait returns when a dial has ended, or when it is time to look at the clock.
func (s *search) wait(ctx context.Context) error {
	select {
	case o := <-s.outcomes:
		o.of.ended, o.of.conn, o.of.err = true, o.conn, o.err
		s.running--
	case <-time.After(searchTick):
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (s *search) past(d time.Duration) bool { return time.Since(s.began) >= d }

// finish waits for the dials, whose context must have ended, and closes every connection but that of kept.
func (s *search) finish(kept *attempt) {
	s.dials.Wait()
	close(s.outcomes)
	for o := range s.outcomes {
		if o.conn != nil {
			o.conn.Abort()
		}
	}
	for _, a := range s.attempts {
		if a != kept && a.conn != nil {
			a.conn.Abort()
		}
	}
}

func isVerified(a *attempt) bool      { return a.conn != nil }
func isProven(a *attempt) bool        { return a.proven }
func isPending(a *attempt) bool       { return !a.ended }
func isPendingProven(a *attempt) bool { return !a.ended && a.proven }

// best returns the most preferred worker that can be verified in time, or nil.
func (s *search) best(ctx context.Context) (winner *attempt) {
	if len(s.attempts) == 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		cancel()
		s.finish(winner)
	}()
	first, alone := s.attempts[0], headStart
	if first.proven {
		alone = provenHeadStart
	}
	s.start(ctx, first)
	if i := slices.IndexFunc(s.attempts, isProven); i >= 0 {
		s.start(ctx, s.attempts[i])
	}
	for {
		wanted := s.attempts
		if i := slices.IndexFunc(s.attempts, isVerified); i >= 0 {
			wanted = s.attempts[:i]
			if !s.worthWaitingFor(wanted) {
				return s.attempts[i]
			}
		} else if s.shouldGiveUp() {
			return nil
		}
		if first.ended || s.past(alone) {
			s.startAll(ctx, wanted)
		}
		if s.wait(ctx) != nil {
			return nil
		}
	}
}

func (s *search) worthWaitingFor(better []*attempt) bool {
	if slices.ContainsFunc(better, isPendingProven) {
		return !s.past(provenRankPatience)
	}
	return slices.ContainsFunc(better, isPending) && !s.past(rankPatience)
}

// shouldGiveUp reports whether to stop looking for a verified worker: when every dial has
// ended, or after silencePatience if there is an unverified worker to turn to.
func (s *search) shouldGiveUp() bool {
	if !slices.ContainsFunc(s.attempts, isPending) {
		return true
	}
	allStarted := !slices.ContainsFunc(s.attempts, func(a *attempt) bool { return !a.started })
	_, ok := s.unverified()
	return ok && allStarted && s.past(silencePatience)
}

// unverified returns the worker to turn to when none was verified: the first that is
// not silent. There is none if a worker with our key has shown itself.
func (s *search) unverified() (Listing, bool) {
	if s.mustVerify || slices.ContainsFunc(s.attempts, showsOurKey) {
		return Listing{}, false
	}
	for _, w := range s.workers {
		if a := s.byID[w.ID]; !w.Native || a.refused() {
			return w, true
		}
	}
	return Listing{}, false
}

func showsOurKey(a *attempt) bool { return a.proven || errors.Is(a.err, handshake.ErrIntercepted) }

func (a *attempt) refused() bool { return a.err != nil && fault.KindOf(a.err) == fault.Refused }

// failure returns the error of the worker that is most likely the real one.
func (s *search) failure() error {
	telling := slices.MinFunc(s.attempts, func(a, b *attempt) int { return cmp.Compare(a.implausibility(), b.implausibility()) })
	return telling.failure()
}

func (a *attempt) implausibility() int {
	switch {
	case showsOurKey(a):
		return 0
	case errors.Is(a.err, handshake.ErrInvalid):
		return 1
	case a.refused():
		return 2
	}
	return 3
}

func (a *attempt) failure() error {
	if a.err != nil {
		return a.err
	}
	return fault.New(fault.Unreachable, "worker %s did not answer in time", a.worker.Name).
		Hint("wait longer for it with --worker %s", Quote(a.worker.ID))
}

// survey tries every worker. It stops waiting for the silent ones once another has answered.
func (s *search) survey(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer s.finish(nil)
	defer cancel()
	for !s.shouldGiveUp() {
		patience := surveyPatience
		if slices.ContainsFunc(s.attempts, isPendingProven) {
			patience = silencePatience
		}
		if s.past(patience) && slices.ContainsFunc(s.attempts, isVerified) {
			return
		}
		s.startAll(ctx, s.attempts)
		if s.wait(ctx) != nil {
			return
		}
	}
}
