package awake

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestOneRequestLastsFromTheFirstHolderUntilAfterTheLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var asked, withdrawn atomic.Int32
		k := keeper{ask: func() func() {
			asked.Add(1)
			return func() { withdrawn.Add(1) }
		}}
		after := func(wait time.Duration, wantAsked, wantWithdrawn int32) {
			t.Helper()
			time.Sleep(wait)
			if asked.Load() != wantAsked || withdrawn.Load() != wantWithdrawn {
				t.Fatalf("asked %d and withdrew %d times, want %d and %d", asked.Load(), withdrawn.Load(), wantAsked, wantWithdrawn)
			}
		}
		k.hold()()
		after(linger/2, 1, 0)
		release := k.hold()
		k.hold()()
		after(2*linger, 1, 0)
		release()
		after(2*linger, 1, 1)
		k.hold()()
		after(2*linger, 2, 2)
	})
}

func TestTheSystemTakesTheRequest(t *testing.T) {
	if runtime.GOOS != "windows" && runtime.GOOS != "darwin" {
		t.Skip("only Windows and macOS are asked")
	}
	testenv.NotOnWine(t, "PowerCreateRequest is a stub")
	withdraw := askSystem()
	if withdraw == nil {
		t.Fatal("the request was refused")
	}
	withdraw()
}
