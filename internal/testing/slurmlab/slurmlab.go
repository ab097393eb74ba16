// Package slurmlab runs Debian's Slurm for a test, inside a network namespace.
package slurmlab

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// conf is one node that claims more than it has, so that jobs run side by side.
const conf = `ClusterName=lab
SlurmctldHost=HOST(ADDR)
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmUser=root
StateSaveLocation=DIR
SlurmdSpoolDir=DIR
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=60
ReturnToService=2
GresTypes=gpu
NodeName=node1 NodeAddr=ADDR CPUs=16 Gres=gpu:1
PartitionName=main Nodes=node1 Default=YES
PartitionName=closed Nodes=node1 State=DOWN
`

// Configure writes the files of a cluster at addr into dir, and returns the
// variable that leads Slurm's programs there.
func Configure(t testing.TB, dir, addr string, settings ...string) (variable string) {
	t.Helper()
	name, _ := os.Hostname()
	name, _, _ = strings.Cut(name, ".")
	text := strings.NewReplacer("HOST", name, "ADDR", addr, "DIR", dir).Replace(conf) + strings.Join(settings, "\n") + "\n"
	for file, content := range map[string]string{"slurm.conf": text, "gres.conf": "Name=gpu File=/dev/null\n"} {
		if err := os.WriteFile(filepath.Join(dir, file), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return "SLURM_CONF=" + filepath.Join(dir, "slurm.conf")
}

// Lab is a running cluster.
type Lab struct {
	t          testing.TB
	command    func(argv ...string) *exec.Cmd
	controller *testenv.Process
}

// Start returns once the cluster takes jobs. command must run a program in the
// namespace, with the variable from [Configure], also after the test's context has ended.
func Start(t testing.TB, command func(argv ...string) *exec.Cmd) *Lab {
	t.Helper()
	testenv.Program(t, "sbatch")
	l := &Lab{t: t, command: command}
	l.startController()
	testenv.Start(t, command(testenv.Program(t, "slurmd"), "-D", "-N", "node1"))
	testenv.Eventually(t, "an idle node", func() bool {
		out, _ := command("sinfo", "--partition=main").Output()
		return strings.Contains(string(out), "idle")
	})
	t.Cleanup(l.empty)
	return l
}

func (l *Lab) startController() {
	l.controller = testenv.Start(l.t, l.command(testenv.Program(l.t, "slurmctld"), "-D", "-i"))
}

// empty ends all jobs, unless the controller is gone.
func (l *Lab) empty() {
	testenv.Eventually(l.t, "an empty queue", func() bool {
		if l.controller.Ended() {
			return true
		}
		_ = l.command("scancel", "--me").Run() // The queue says whether it worked.
		out, err := l.command("squeue", "--noheader").Output()
		return err == nil && len(out) == 0
	})
}
