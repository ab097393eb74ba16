package jobs

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// tenure keeps a claim alive, and notices when a namesake has taken it. That can
// happen whenever the worker or its drive has stood still for claimPatience.
type tenure struct {
	claim claim
	me    proc.Identity
	// lost is closed once the folder is another worker's.
	lost chan struct{}

	mu      sync.Mutex
	touched time.Time
	// trusted counts the beats that may pass before the file is read again.
	trusted int
	isLost  bool
}

func newTenure(c claim, me proc.Identity) *tenure {
	return &tenure{claim: c, me: me, lost: make(chan struct{}), touched: time.Now()}
}

// hold touches the claim until ctx ends, to show other hosts that the owner lives.
func (t *tenure) hold(ctx context.Context) {
	tick := time.NewTicker(claimBeat)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			t.mu.Lock()
			t.renewLocked()
			t.mu.Unlock()
		}
	}
}

// holds reports whether the folder is still ours. It asks the disk only after a stall.
func (t *tenure) holds() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.stalledLocked() {
		t.renewLocked()
	}
	return !t.isLost
}

// ensure comes before each change to the records, and before a job is started or judged.
// In a worker that has lost its claim it never returns: see [Queue.Lost].
func (t *tenure) ensure() {
	if !t.holds() {
		select {}
	}
}

// stalledLocked asks both clocks, since the steady one stands still while the machine sleeps.
func (t *tenure) stalledLocked() bool {
	return max(time.Since(t.touched), time.Since(t.touched.Round(0))) > claimDoubt
}

func (t *tenure) renewLocked() {
	if t.isLost {
		return
	}
	now, owner := time.Now(), t.claim.owner()
	stalled := t.stalledLocked()
	t.trusted--
	if stalled || t.trusted < 0 {
		who := owner.look().who
		if who != t.me && who != (proc.Identity{}) {
			t.loseLocked()
			return
		}
		// A namesake may be in the middle of its takeover, so after a stall the next beat looks again.
		if !stalled && who == t.me {
			t.trusted = trustedBeats
		} else {
			t.trusted = 0
		}
	}
	err := os.Chtimes(string(owner), now, now)
	switch {
	case !errors.Is(err, fs.ErrNotExist):
	case stalled:
		t.loseLocked() // A namesake has come and gone, and the records are no longer as we know them.
	default:
		t.trusted = 0
		err = errors.Join(os.MkdirAll(t.claim.dir, 0o700), owner.create(t.me))
	}
	if err == nil {
		t.touched = now
	}
}

func (t *tenure) loseLocked() {
	t.isLost = true
	close(t.lost)
}

// Lost is closed when a namesake has taken over the records. The queue then stands
// still, its jobs are the namesake's, and the process must exit without [Queue.Close].
func (q *Queue) Lost() <-chan struct{} { return q.tenure.lost }
