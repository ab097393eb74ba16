//go:build unix

package jobs

import (
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// signalRunner returns once the signal has ended the job's runner.
func (b bench) signalRunner(id string, sig os.Signal) {
	b.t.Helper()
	j, err := b.find(id)
	b.check(err)
	process := j.runner.Load()
	b.check(process.Signal(sig))
	b.dies(process.PID)
}

func TestAPausedBatchGoesOnWhenItsRunningVideoStartsAgain(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(2, "")
	j, err := b.find(id)
	b.check(err)
	j.update(func(rec *record) { rec.Retries = 1 })
	b.add(id, videos...)
	b.tracks(id + ".1")

	// This is what follows when Slurm refuses the second video, as one is the user's limit.
	b.mu.Lock()
	j.batch.backOff(1)
	b.mu.Unlock()
	b.signalRunner(id+".1", os.Kill)
	b.write("gate", "")
	b.ends(id, room.Succeeded)
}

// systemd signals all processes of a service at once, and a runner may be quicker than the worker.
func TestABatchLosesNoVideoWhenItsRunnerIsShutDownFirst(t *testing.T) {
	b := sleapBench(t)
	id, videos := b.openBatch(1, "")
	b.add(id, videos...)
	b.tracks(id + ".1")
	b.signalRunner(id+".1", syscall.SIGTERM)
	time.Sleep(100 * time.Millisecond) // The worker hears of it before its own signal.
	b = b.restart()
	b.write("gate", "")
	b.ends(id, room.Succeeded)
}
