package e2e

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// The soak's worker is this program, and so are its runners.
func TestMain(m *testing.M) {
	runner.Main()
	runTests(m)
}
