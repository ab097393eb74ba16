package server

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

func TestMain(m *testing.M) {
	runner.Main()
	goleak.VerifyTestMain(m)
}
