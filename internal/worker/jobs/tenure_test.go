package jobs

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

func TestAClaimIsReadAgainAfterAStall(t *testing.T) {
	replace := func(c claim) {
		c.owner().remove()
		_ = c.owner().create(onAnotherHost)
	}
	remove := func(c claim) { c.owner().remove() }
	for name, test := range map[string]struct {
		meanwhile func(claim)
		stall     time.Duration
		holds     bool
	}{
		"nobody came":                 {func(claim) {}, time.Hour, true},
		"a namesake has it":           {replace, 9 * time.Second, false},
		"a namesake came and left":    {remove, time.Minute, false},
		"it was removed, in no stall": {remove, time.Second, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			c := claimedBy(t, t.TempDir(), 0, proc.Self())
			mine := newTenure(c, proc.Self())
			time.Sleep(test.stall)
			test.meanwhile(c)
			if mine.holds() != test.holds {
				t.Errorf("%s: the worker holds the folder: %t, want %t", name, !test.holds, test.holds)
			}
			go mine.hold(t.Context())
			time.Sleep(claimBeat + time.Second)
			if named := c.owner().look().who == proc.Self(); named != test.holds {
				t.Errorf("%s: after a beat the claim names the worker: %t, want %t", name, named, test.holds)
			}
		})
	}
}
