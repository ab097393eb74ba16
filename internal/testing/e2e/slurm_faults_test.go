//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/slurmlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// TestSlurmsBadDay has one fault at a time, and looks at what the user is told. TestSoakOnSlurm mixes them.
func TestSlurmsBadDay(t *testing.T) {
	t.Parallel()
	site := startSlurm(t, slurmlab.Faulty)
	w := site.workerOf(t, []string{"env", slurmlab.Impatient(t, site.dir), "sleap-rtc"}, "login", "--max-jobs", "6")
	// Each leaves a job on its way, and returns the check of its end, so that Slurm's delays overlap.
	var checks []func()
	for _, fault := range []func(*testing.T, slurmWorker) func(){
		slurmPrologFails, slurmTimesOut, slurmIsDown, slurmIsFull, slurmIsUpgradedUnder,
	} {
		checks = append(checks, fault(t, w))
	}
	for _, check := range checks {
		check()
	}
	slurmJobOvertakesABatch(t, w)
	slurmCancelsAll(t, w)
}

// follow starts a job that prints a line.
func (w slurmWorker) follow(t *testing.T) (p *testenv.Process, job string) {
	t.Helper()
	job = w.run(t, w.client("run", "--detach", "--", "sh", "-c", "echo ran")...)
	return w.start(t, w.client("logs", "-f", job)...), job
}

// ranOnce returns a check that a job has succeeded, and that Slurm has had it only once.
func (w slurmWorker) ranOnce(t *testing.T, p *testenv.Process, job string) func() {
	return func() {
		slurmExpect(t, p, 0, "")
		ids := w.run(t, "squeue", "--noheader", "--states=all", "--format=%i", "--name=sleap-rtc-"+job)
		if p.Stdout.String() != "ran\n" || len(strings.Fields(ids)) != 1 {
			t.Errorf("%s printed %q as the Slurm jobs %q, want one line and one job", job, p.Stdout.String(), ids)
		}
	}
}

// submitBatch tracks new videos with these settings for the stand-in.
func (w slurmWorker) submitBatch(t *testing.T, name string, videos int, standIn string) string {
	t.Helper()
	for _, dir := range []string{name, "model"} {
		if err := os.MkdirAll(filepath.Join(w.mount, dir), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := os.Stat(filepath.Join(w.mount, "model", "best.ckpt")); err != nil {
		w.write(t, w.name+"/model/best.ckpt", "")
	}
	for i := range videos {
		w.write(t, fmt.Sprintf("%s/%s/%d.mp4", w.name, name, i), "stand_in: {"+standIn+"}")
	}
	return w.run(t, w.client("track", "--data-path", name, "-m", "model", "--detach")...)
}

func slurmPrologFails(t *testing.T, w slurmWorker) func() {
	mend := w.lab.FailProlog(w.dir)
	p, job := w.follow(t)
	mend()
	w.await(t, "Restarts=1", "scontrol", "show", "job", w.idOf(t, job))
	return w.ranOnce(t, p, job)
}

func slurmTimesOut(t *testing.T, w slurmWorker) func() {
	mend := w.lab.FreezeController()
	p, job := w.follow(t)
	p.Await(t, "waiting until Slurm takes jobs again: .*Socket timed out")
	mend()
	p.Await(t, "ran\n")
	return w.ranOnce(t, p, job)
}

func slurmIsDown(t *testing.T, w slurmWorker) func() {
	mend := w.lab.StopController()
	p, job := w.follow(t)
	p.Await(t, "waiting until Slurm takes jobs again: .*Unable to contact slurm controller")
	mend()
	p.Await(t, "ran\n")
	return w.ranOnce(t, p, job)
}

// slurmIsFull also has more tasks than the cluster allows in an array.
func slurmIsFull(t *testing.T, w slurmWorker) func() {
	mend := w.lab.LimitJobs(w.dir, 0)
	p := w.start(t, w.client("logs", "-f", w.submitBatch(t, "full", 24, ""))...)
	p.Await(t, "waiting until Slurm takes jobs again: .*QOSMaxSubmitJobPerUserLimit")
	mend()
	return func() { slurmExpect(t, p, 0, "24 of 24 videos tracked") }
}

func slurmIsUpgradedUnder(t *testing.T, other slurmWorker) func() {
	const install = `mkdir "$0" && cp "$(command -v sleap-rtc)" "$0" && ln -sfn "$0" current`
	other.run(t, "sh", "-c", install, "v1")
	w := other.workerOf(t, []string{"current/sleap-rtc"}, "upgraded")
	job := w.run(t, w.client("train", "--config", w.write(t, "quick.yaml", "model_config: {head_configs: {centroid: {}}}"),
		"--labels", w.write(t, "labels.slp", ""), "--partition", "closed", "--detach")...)
	p := w.start(t, w.client("logs", "-f", job)...)
	p.Await(t, `Slurm job \d+`)
	w.run(t, "sh", "-c", install+" && rm -r v1", "v2")
	w.run(t, "scontrol", "update", "JobId="+w.idOf(t, job), "Partition=main")
	return func() { slurmExpect(t, p, 0, "") }
}

// slurmJobOvertakesABatch has a batch in all slots, with tasks that wait for the node's one GPU.
func slurmJobOvertakesABatch(t *testing.T, other slurmWorker) {
	w := other.worker(t, "shared", "--max-jobs", "3", "--slurm-gpus", "1")
	gate := filepath.Join(w.dir, "overtaken")
	batch := w.submitBatch(t, "day", 9, "until: '"+gate+"'")
	w.await(t, `"running":1`, w.client("jobs", "--json")...)
	config := w.write(t, "quick.yaml", "model_config: {head_configs: {centroid: {}}}")
	p := w.start(t, w.client("train", "--config", config, "--labels", "labels.slp")...)
	p.Await(t, `Slurm job \d+`)
	if tasks := w.run(t, "squeue", "--noheader", "--array", "--sort=i", "--format=%K", "--name=sleap-rtc-"+batch); tasks != "0\n1" {
		t.Errorf("the batch has the tasks %q in Slurm, want only the last one withdrawn", tasks)
	}
	next := w.run(t, "squeue", "--noheader", "--states=pending", "--sort=-p", "--format=%j")
	if strings.HasPrefix(next, "sleap-rtc-"+batch) {
		t.Errorf("Slurm will start\n%s\nin this order, want the training first", next)
	}
	w.write(t, "overtaken", "")
	slurmExpect(t, p, 0, "")
	slurmExpect(t, w.start(t, w.client("wait", batch)...), 0, "9 of 9 videos tracked")
}

// slurmCancelsAll has a batch with one task that runs and others that wait, as each wants the node's one GPU.
func slurmCancelsAll(t *testing.T, other slurmWorker) {
	w := other.worker(t, "cancelled", "--max-jobs", "4", "--slurm-gpus", "1")
	batch := w.submitBatch(t, "day", 16, "hold: true")
	w.await(t, `"running":1`, w.client("jobs", "--json")...)
	w.run(t, "scancel", "--user=root")
	slurmExpect(t, w.start(t, w.client("wait", batch)...), 1, "16 of 16 videos were not tracked")
	members := w.run(t, w.client("jobs", batch, "--json")...)
	arrays := w.run(t, "sh", "-c", "squeue --noheader --states=all --format=%F --name=sleap-rtc-"+batch+" | sort -u")
	if strings.Count(members, `"state":"cancelled","reason"`) != 16 || len(strings.Fields(arrays)) != 1 {
		t.Errorf("want all cancelled and no second array, and got the arrays %q and\n%s", arrays, members)
	}
}
