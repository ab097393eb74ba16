//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestSlurm(t *testing.T) {
	t.Parallel()
	site := startSlurm(t)
	// The controller looks at time limits only twice a minute, so this starts first and ends last.
	timedOut, retried := slurmRunOutOfTime(t, site), slurmTrainOutOfTime(t, site)
	for name, test := range map[string]func(*testing.T, *slurmSite){
		"run": slurmRun, "queue": slurmQueue, "training": slurmTraining, "recipe": slurmRecipe, "batch": slurmBatch,
	} {
		t.Run(name, func(t *testing.T) { test(t, site) })
	}
	slurmExpect(t, timedOut, 143, "time limit")
	slurmExpect(t, retried, 0, "the job starts again")
	if out := retried.Stdout.String(); strings.Count(out, "Epoch 0 done") != 1 || !strings.Contains(out, "last.ckpt") {
		t.Errorf("the training did not go on from its checkpoint:\n%s", out)
	}
}

// expire has a job reach its time limit. Slurm refuses a time that has passed when the request arrives.
func (s *slurmSite) expire(t *testing.T, job string) {
	t.Helper()
	id := s.idOf(t, job)
	testenv.Eventually(t, "the new time limit", func() bool {
		return s.command("scontrol", "update", "JobId="+id, "EndTime=now+1").Run() == nil
	})
}

func slurmTrainOutOfTime(t *testing.T, site *slurmSite) *testenv.Process {
	w, gate := site.worker(t, "again"), filepath.Join(site.dir, "more-time")
	labels := site.write(t, "again.slp", "")
	config := site.write(t, "again.yaml", "model_config: {head_configs: {centroid: {}}}\nstand_in: {until: '"+gate+"'}")
	p := w.start(t, w.client("train", "--config", config, "--labels", labels, "--retries", "1")...)
	job := p.Await(t, `job (job_\w+)\n`)
	p.Await(t, "Epoch 0 done")
	w.expire(t, job)
	go func() {
		for !p.Ended() && !strings.Contains(p.Stderr.String(), "starts again") {
			time.Sleep(50 * time.Millisecond)
		}
		_ = os.WriteFile(gate, nil, 0o600)
	}()
	return p
}

// slurmBatch has seven videos for two slots.
func slurmBatch(t *testing.T, site *slurmSite) {
	w := site.worker(t, "login5", "--max-jobs", "2")
	gate, tally := filepath.Join(site.dir, "batch-gate"), filepath.Join(site.dir, "tally")
	for _, dir := range []string{"day", "model"} {
		if err := os.Mkdir(filepath.Join(w.mount, dir), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	site.write(t, "login5/model/best.ckpt", "")
	for i := range 7 {
		site.write(t, fmt.Sprintf("login5/day/%d.mp4", i), fmt.Sprintf("stand_in: {until: '%s', tally: '%s'}", gate, tally))
	}
	batch := w.run(t, w.client("track", "--data-path", "day", "-m", "model", "--detach")...)
	w.await(t, `"running":2`, w.client("jobs", "--json")...)
	tasks := w.run(t, "squeue", "--noheader", "--array", "--sort=i", "--format=%K %T", "--name=sleap-rtc-"+batch)
	if tasks != "0 RUNNING\n1 RUNNING" {
		t.Errorf("Slurm has\n%s", tasks)
	}
	w.Kill()
	site.write(t, "batch-gate", "")
	w = site.worker(t, w.name, "--max-jobs", "2")
	slurmExpect(t, w.start(t, w.client("wait", batch)...), 0, "7 of 7 videos tracked")
	if tracked, _ := os.ReadFile(tally); strings.Count(string(tracked), "\n") != 7 {
		t.Errorf("sleap-nn ran on\n%s", tracked)
	}

	// A cancel reaches the videos that wait and those that run.
	if err := os.Remove(gate); err != nil {
		t.Fatal(err)
	}
	batch = w.run(t, w.client("track", "--data-path", "day", "-m", "model", "--tracking", "--detach")...)
	w.await(t, `"running":2`, w.client("jobs", "--json")...)
	w.run(t, w.client("cancel", batch)...)
	slurmExpect(t, w.start(t, w.client("wait", batch)...), 1, "cancelled: 7 of 7 videos were not tracked")
}

func slurmRunOutOfTime(t *testing.T, site *slurmSite) *testenv.Process {
	w := site.worker(t, "late")
	job := w.run(t, w.client("run", "--detach", "--", "sh", "-c", "echo up; exec sleep 600")...)
	follower := w.start(t, w.client("logs", "-f", job)...)
	follower.Await(t, "up\n")
	w.expire(t, job)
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
	const gated = `echo before; until [ -e "$0" ]; do sleep 0.1; done; echo after; exit 3`
	other := w.run(t, w.client("run", "--detach", "--", "sh", "-c", gated, gate)...)
	w.await(t, "Epoch 0 done", w.client("logs", job)...)
	w.await(t, "before", w.client("logs", other)...)

	w.Stop()
	w = site.worker(t, w.name)
	w.Kill()
	site.write(t, "gate", "")
	w.await(t, "FAILED", "squeue", "--states=all", "--format=%T", "--name=sleap-rtc-"+other)
	w = site.worker(t, w.name)
	p := w.start(t, w.client("logs", "-f", other)...)
	slurmExpect(t, p, 3, "")
	if p.Stdout.String() != "before\nafter\n" {
		t.Errorf("the adopted job printed %q", p.Stdout.String())
	}

	p = w.start(t, w.client("logs", "-f", job)...)
	p.Await(t, "epoch 2, loss")
	w.run(t, w.client("stop", job)...)
	slurmExpect(t, p, 0, "stopped")
	if _, err := os.Stat(filepath.Join(w.mount, "models", "run1", "best.ckpt")); err != nil ||
		strings.Count(p.Stdout.String(), "Epoch 0 done") != 1 {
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
		id := site.run(t, "sbatch", "--parsable", filepath.Join(testenv.RepoRoot(t), "docs", "lab", "worker.sbatch"), "lab", mount)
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
	const config = "data_config: {train_labels_path: [labels.slp]}\nmodel_config: {head_configs: {centroid: {}}}\n" +
		"stand_in: {hold: true}"
	return s.write(t, "held.yaml", config)
}
