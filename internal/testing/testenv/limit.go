package testenv

import "testing"

// Lower is for a limit that is too large or too long for a test to reach. It checks that the
// limit has its documented value, and sets one that the test can reach.
func Lower[T comparable](t testing.TB, limit *T, documented, reachable T) (restore func()) {
	t.Helper()
	before := *limit
	if before != documented {
		t.Errorf("the limit is %v, and docs/reference/limits.md says %v", before, documented)
	}
	*limit = reachable
	return func() { *limit = before }
}
