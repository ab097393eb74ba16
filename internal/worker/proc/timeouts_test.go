package proc

import (
	"context"
	"os/exec"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestEachGraceEndsInAKill(t *testing.T) {
	testenv.Shell(t)
	// The signals need a real group. When the program counts as exited is up to the test.
	cmd := exec.CommandContext(t.Context(), "sleep", "600")
	cmd.SysProcAttr = attributes()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	for event, want := range map[string]time.Duration{"stop": 10 * time.Second, "cancel": 5 * time.Second, "exit": time.Second} {
		synctest.Test(t, func(t *testing.T) {
			p := &process{group: groupOf(cmd.Process), exited: make(chan struct{}), drained: make(chan struct{})}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			interrupt := make(chan struct{})
			switch event {
			case "stop":
				close(interrupt)
			case "cancel":
				cancel()
			case "exit":
				close(p.exited)
			}
			start := time.Now()
			if forced := p.supervise(ctx, interrupt); !forced || time.Since(start) != want {
				t.Errorf("%s: forced is %t after %v", event, forced, time.Since(start))
			}
		})
	}
}
