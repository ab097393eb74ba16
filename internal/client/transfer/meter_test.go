package transfer

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestTheRateLeavesOutWhatWasOnlyChecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := NewMeter()
		m.SetChecking(true)
		m.Update(50e6, 100e6)
		time.Sleep(time.Second)
		m.SetChecking(false)
		time.Sleep(2 * time.Second)
		m.Update(60e6, 100e6)
		if got, want := m.Status(), "60 MB of 100 MB, 5.0 MB/s, 8s left"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
