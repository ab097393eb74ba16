package testenv

import (
	"runtime"
	"testing"
)

// Allocates fails the test if do allocates more than limit bytes, garbage included.
// It counts the whole process, so the test must not run in parallel with others.
func Allocates(t testing.TB, limit uint64, do func()) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > limit {
		t.Errorf("%d KiB were allocated, want at most %d KiB", used>>10, limit>>10)
	}
}
