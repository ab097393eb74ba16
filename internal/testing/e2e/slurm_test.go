//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestSlurm(t *testing.T) {
	t.Parallel()
	site := startSlurm(t)
	// The controller looks at time limits only twice a minute, so this starts first and ends last.
	timedOut := slurmRunOutOfTime(t, site)
	for name, test := range map[string]func(*testing.T, *slurmSite){
		"run": slurmRun, "queue": slurmQueue, "training": slurmTraining, "recipe": slurmRecipe,
	} {
		t.Run(name, func(t *testing.T) { test(t, site) })
	}
	slurmExpect(t, timedOut, 143, "time limit")
}

func slurmRunOutOfTime(t *testing.T, site *slurmSite) *testenv.Process {
	w := site.worker(t, "late")
	job := w.run(t, w.client("run", "--detach", "--", "sh", "-c", "echo up; exec sleep 600")...)
	follower := w.start(t, w.client("logs", "-f", job)...)
	follower.Await(t, "up\n")
	w.run(t, "scontrol", "update", "JobId="+w.idOf(t, job), "EndTime=now")
	return follower
}

func slurmRun(t *testing.T, site *slurmSite) {
	w := site.worker(t, "login1")
	const hostile = "$(touch x)\n#SBATCH --time=1\n'\"`"
	p := w.start(t, w.client("run", "--", "sh", "-c", `printf '%s\377' "$0"; env >&2; exit 7`, hostile)...)
	slurmExpect(t, p, 7, "SLURM_JOB_PARTITION=main")
	if p.Stdout.String() != hostile+"\xff" || strings.Contains(p.Stderr.String(), w.secret) {
		t.Errorf("printed %q, or has the secret", p.Stdout.String())
	}

	job := w.run(t, w.client("run", "--detach", "--", "sh", "-c", "echo up; exec sleep 600")...)
	p = w.start(t, w.client("logs", "-f", job)...)
	p.Await(t, "up\n")
	w.run(t, w.client("cancel", job)...)
	slurmExpect(t, p, 143, "cancelled")
}

func slurmQueue(t *testing.T, site *slurmSite) {
	w, config := site.worker(t, "login2"), site.heldConfig(t)
	p := w.start(t, w.client("train", "--config", config, "--partition", "main --wrap=x", "--gpus", "1", "--time", "3h")...)
	for _, fault := range []string{"slurm.partition", "slurm.gpus", "slurm.minutes"} {
		slurmExpect(t, p, 1, fault)
	}

	job := w.run(t, w.client("train", "--config", config, "--partition", "closed", "--time", "1:30:00", "--detach")...)
	p = w.start(t, w.client("logs", "-f", job)...)
	p.Await(t, "pending: PartitionDown")
	w.await(t, "1:30:00", "squeue", "--format=%l", "--name=sleap-rtc-"+job)
	w.run(t, "scancel", w.idOf(t, job))
	slurmExpect(t, p, 1, "cancelled outside")

	w = site.worker(t, "login3", "--slurm-option=--mem=9999T")
	slurmExpect(t, w.start(t, w.client("run", "--", "sh")...), 1, "Slurm did not take the job: sbatch: error")
}

func slurmTraining(t *testing.T, site *slurmSite) {
	w, config := site.worker(t, "login4"), site.heldConfig(t)
	job := w.run(t, w.client("train", "--config", config, "--run-name", "run1", "--detach")...)
	gate := filepath.Join(site.dir, "gate")
	other := w.run(t, w.client("run", "--detach", "--", "sh", "-c", `echo before; until [ -e "$0" ]; do sleep 0.1; done; echo after; exit 3`, gate)...)
	w.await(t, "Epoch 0 done", w.client("logs", job)...)
	w.await(t, "before", w.client("logs", other)...)

	w.Stop()
	w = site.worker(t, w.name)
	w.Kill()
	site.write(t, "gate", "")
	w.await(t, "FAILED", "squeue", "--states=all", "--format=%T", "--name=sleap-rtc-"+other)
	w = site.worker(t, w.name)
	p := w.start(t, w.client("logs", "-f", other)...)
	if slurmExpect(t, p, 3, ""); p.Stdout.String() != "before\nafter\n" {
		t.Errorf("the adopted job printed %q", p.Stdout.String())
	}

	p = w.start(t, w.client("logs", "-f", job)...)
	p.Await(t, "epoch 2, loss")
	w.run(t, w.client("stop", job)...)
	slurmExpect(t, p, 0, "stopped")
	if _, err := os.Stat(filepath.Join(w.mount, "models", "run1", "best.ckpt")); err != nil || strings.Count(p.Stdout.String(), "Epoch 0 done") != 1 {
		t.Errorf("%v\n%s", err, p.Stdout.String())
	}
}

func slurmRecipe(t *testing.T, site *slurmSite) {
	w := slurmWorker{slurmSite: site, name: "root-slurm"}
	mount := filepath.Join(site.dir, "allocation")
	if err := os.Mkdir(mount, 0o700); err != nil {
		t.Fatal(err)
	}
	allocate := func() string {
		id := site.run(t, "sbatch", "--parsable", filepath.Join(testenv.RepoRoot(t), "docs", "worker.sbatch"), "lab", mount)
		site.await(t, w.name, w.client()...)
		return id
	}
	id := allocate()
	job := w.run(t, w.client("train", "--config", site.heldConfig(t), "--detach")...)
	w.await(t, "Epoch 0 done", w.client("logs", job)...)
	site.run(t, "scancel", id)
	site.await(t, "CANCELLED", "squeue", "--states=all", "--format=%T", "--jobs="+id)
	allocate()
	slurmExpect(t, w.start(t, w.client("logs", "-f", job)...), 1, "interrupted")
}

// heldConfig trains until it is stopped.
func (s *slurmSite) heldConfig(t *testing.T) string {
	s.write(t, "labels.slp", "")
	const config = "data_config: {train_labels_path: [labels.slp]}\nmodel_config: {head_configs: {centroid: {}}}\nstand_in: {hold: true}"
	return s.write(t, "held.yaml", config)
}
