//go:build linux

package e2e

import (
	"strings"
	"testing"
)

// The latest job is on the frozen worker, so `last` would otherwise be the older one.
func TestNoJobIsCancelledByNameWhileAWorkerIsSilent(t *testing.T) {
	t.Parallel()
	u := newRelayUser(t, "SLEAP_RTC_ROOM=lab")
	_, relay := u.startRelay()
	u.env = append(u.env, "SLEAP_RTC_SIGNALING_WS="+relay)
	u.start("worker", "--name", "gpu1", "--allow", "sleep").Await(t, "registered with the relay")
	silent := u.start("worker", "--name", "gpu2", "--allow", "sleep")
	silent.Await(t, "registered with the relay")
	older := u.run("run", "--worker", "gpu1", "--detach", "--", "sleep", "600")
	u.run("run", "--worker", "gpu2", "--detach", "--", "sleep", "600")
	freeze(t, silent)

	cancel := u.start("cancel", "last")
	if code := cancel.Wait(t); code != 69 || !strings.Contains(cancel.Stderr.String(), "cannot tell which job") {
		t.Errorf("exit code %d: %s", code, cancel.Stderr.String())
	}
	if running := u.run("jobs", "--worker", "gpu1", "--state", "running"); !strings.Contains(running, older) {
		t.Errorf("%s no longer runs: %s", older, running)
	}
}
