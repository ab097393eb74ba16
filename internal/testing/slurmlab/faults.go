//go:build unix

package slurmlab

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// prolog fails once, when it finds its mark.
const prolog = `#!/bin/sh
! rm 'DIR/fail-prolog' 2>/dev/null
`

// submitPlugin refuses as a QOS with MaxSubmitJobsPerUser does, which would need slurmdbd and a database.
// It counts an array as one job.
const submitPlugin = `
function slurm_job_submit(job, partitions, uid)
  local file = io.open("DIR/submit-limit")
  if file == nil then return slurm.SUCCESS end
  local left = file:read("*n") or 0
  file:close()
  for _, other in pairs(slurm.jobs) do
    if other.job_state % 256 < 3 then left = left - 1 end
  end
  if left > 0 then return slurm.SUCCESS end
  slurm.log_user("QOSMaxSubmitJobPerUserLimit")
  return slurm.ESLURM_ACCOUNTING_POLICY or 2050
end
function slurm_job_modify(job, record, partitions, uid) return slurm.SUCCESS end
`

// Faulty returns the settings for [Configure] that [FailProlog] and [LimitJobs] need, and writes their files.
func Faulty(t testing.TB, dir string) []string {
	t.Helper()
	write(t, dir, "prolog", strings.ReplaceAll(prolog, "DIR", dir))
	write(t, dir, "job_submit.lua", strings.ReplaceAll(submitPlugin, "DIR", dir))
	// A job that was put back waits until its credential has expired, which is two minutes by default.
	return []string{"Prolog=" + filepath.Join(dir, "prolog"), "JobSubmitPlugins=lua", "AuthInfo=cred_expire=5"}
}

func write(t testing.TB, dir, name, content string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o700); err != nil {
		t.Fatal(err)
	}
}

// Impatient returns a variable for clients of the cluster in dir that wait only two seconds for the controller.
func Impatient(t testing.TB, dir string) (variable string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, "slurm.conf"))
	if err != nil {
		t.Fatal(err)
	}
	write(t, dir, "impatient.conf", strings.Replace(string(text), "MessageTimeout=60", "MessageTimeout=2", 1))
	return "SLURM_CONF=" + filepath.Join(dir, "impatient.conf")
}

// StopController shuts slurmctld down, until mend is called.
func (l *Lab) StopController() (mend func()) {
	l.controller.Stop()
	return func() {
		l.startController()
		// Clean-ups run in reverse, and the jobs must go before this controller does.
		l.t.Cleanup(l.empty)
		testenv.Eventually(l.t, "the controller", func() bool { return l.command("squeue").Run() == nil })
	}
}

// FreezeController leaves requests unanswered until mend is called, and then carries them out.
func (l *Lab) FreezeController() (mend func()) {
	frozen := l.controller
	frozen.Signal(syscall.SIGSTOP)
	mend = func() { frozen.Signal(syscall.SIGCONT) }
	l.t.Cleanup(mend)
	return mend
}

// LimitJobs lets the cluster in dir have only n unfinished jobs, until mend is called.
func (l *Lab) LimitJobs(dir string, n int) (mend func()) {
	write(l.t, dir, "submit-limit", strconv.Itoa(n))
	return func() { _ = os.Remove(filepath.Join(dir, "submit-limit")) }
}

// FailProlog fails the next launch on the cluster in dir. mend waits for that, and resumes the node that it has drained.
func (l *Lab) FailProlog(dir string) (mend func()) {
	write(l.t, dir, "fail-prolog", "")
	return func() {
		// Resuming fails for a node that is not drained.
		testenv.Eventually(l.t, "a failed Prolog", func() bool {
			return l.command("sh", "-c", "sleep 0.2; scontrol update NodeName=node1 State=RESUME").Run() == nil
		})
	}
}
