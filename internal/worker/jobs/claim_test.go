package jobs

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

var onAnotherHost = proc.Identity{Host: "elsewhere", PID: 1, Birth: "1"}

// deadHere had this process's pid at another time.
func deadHere() proc.Identity {
	dead := proc.Self()
	dead.Birth += "0"
	return dead
}

// claimedBy returns the nth folder of the worker gpu1, with this owner.
func claimedBy(t *testing.T, state string, n int, owner proc.Identity) claim {
	t.Helper()
	c := nthClaim(state, "lab", "gpu1", n)
	if err := errors.Join(os.Mkdir(c.dir, 0o700), c.owner().create(owner)); err != nil {
		t.Fatal(err)
	}
	return c
}

// raceForFolders starts workers of one name at once, and checks that exactly one gets the contested folder.
func raceForFolders(t *testing.T, contested claim) {
	t.Helper()
	claims := make([]claim, 8)
	start := make(chan struct{})
	var takers sync.WaitGroup
	for i := range claims {
		takers.Go(func() {
			<-start
			var err error
			if claims[i], err = claimFolder(filepath.Dir(contested.dir), "lab", "gpu1"); err != nil {
				t.Error(err)
			}
		})
	}
	close(start)
	takers.Wait()
	owners := map[claim]int{}
	for _, c := range claims {
		owners[c]++
	}
	if owners[contested] != 1 || len(owners) != len(claims) {
		t.Fatalf("%d workers own the folder, and %d have %d folders", owners[contested], len(claims), len(owners))
	}
	if left, _ := os.ReadDir(contested.dir); len(left) != 1 {
		t.Fatalf("the folder has %v", left)
	}
}

func TestOneOfManyTakersGetsADeadClaim(t *testing.T) {
	for name, dead := range map[string]proc.Identity{"on this host": deadHere(), "on another": onAnotherHost} {
		t.Run(name, func(t *testing.T) {
			for range 25 {
				synctest.Test(t, func(t *testing.T) {
					raceForFolders(t, claimedBy(t, t.TempDir(), 0, dead))
				})
			}
		})
	}
}

// Here every taker has seen the claim dead before the first one acts, which the test above leaves to chance.
func TestOneOfManyTakersThatSawAClaimDeadGetsIt(t *testing.T) {
	for range 10 {
		synctest.Test(t, func(t *testing.T) {
			c := claimedBy(t, t.TempDir(), 0, deadHere())
			seen := c.owner().look()
			var owners atomic.Int32
			var takers sync.WaitGroup
			for range 32 {
				takers.Go(func() {
					switch err := c.takeOver(seen, proc.Self()); {
					case err == nil:
						owners.Add(1)
					case !errors.Is(err, os.ErrExist):
						t.Error(err)
					}
				})
			}
			takers.Wait()
			if owners.Load() != 1 {
				t.Fatalf("%d workers own the folder", owners.Load())
			}
		})
	}
}

func TestATakerThatIsLateLeavesTheNewOwnerAlone(t *testing.T) {
	c := claimedBy(t, t.TempDir(), 0, deadHere())
	seen := c.owner().look()
	if err := c.takeOver(seen, onAnotherHost); err != nil {
		t.Fatal(err)
	}
	if err := c.takeOver(seen, proc.Self()); !errors.Is(err, os.ErrExist) || c.owner().look().who != onAnotherHost {
		t.Errorf("the second taker got %v, and the owner is %v", err, c.owner().look().who)
	}
}

func TestATakeoverIsLeftToItsTakerUnlessThatDied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := claimedBy(t, t.TempDir(), 0, deadHere())
		seen := c.owner().look()
		for n, taker := range []proc.Identity{deadHere(), onAnotherHost, proc.Self()} {
			if err := c.takeoverFile(seen, n).create(taker); err != nil {
				t.Fatal(err)
			}
		}
		if err := c.take(proc.Self()); !errors.Is(err, os.ErrExist) {
			t.Fatalf("beside a taker that lives: %v", err)
		}
		c.takeoverFile(seen, 2).remove()
		raceForFolders(t, c)
	})
}

func TestAWorkerThatWasTakenForDeadLeavesTheNewClaim(t *testing.T) {
	c := claimedBy(t, t.TempDir(), 0, onAnotherHost)
	c.release()
	if c.owner().look().who != onAnotherHost {
		t.Error("it removed another worker's claim")
	}
}

func TestAClaimFromAnotherHostCountsWhileItMoves(t *testing.T) {
	for alive, wait := range map[bool]time.Duration{true: 6 * time.Second, false: 12 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			state := t.TempDir()
			theirs := claimedBy(t, state, 0, onAnotherHost)
			if alive {
				go newTenure(theirs, onAnotherHost).hold(t.Context())
			}
			start := time.Now()
			mine, err := claimFolder(state, "lab", "gpu1")
			if err != nil || (mine != theirs) != alive {
				t.Errorf("beside a claim that is alive (%t): %v, %v", alive, mine, err)
			}
			if took := time.Since(start); took > wait || (!alive && took < wait) {
				t.Errorf("a claim that is alive (%t) was watched for %v", alive, took)
			}
		})
	}
}

func TestNamesakesOnOneHomeAreBounded(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	for n := range 255 {
		claimedBy(t, state, n, proc.Self())
	}
	if _, err := claimFolder(state, "lab", "gpu1"); err != nil {
		t.Fatal(err)
	}
	if _, err := claimFolder(state, "lab", "gpu1"); err == nil || !strings.Contains(err.Error(), "256 workers") {
		t.Errorf("one worker too many: %v", err)
	}
}
