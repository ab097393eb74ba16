package jobs

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
)

func (b bench) withCards(count int) bench {
	b.cfg.Cards = nil
	for n := range count {
		b.cfg.Cards = append(b.cfg.Cards, gpu.Card{GPU: room.GPU{Name: "A40"}, UUID: fmt.Sprint("GPU-", n)})
	}
	return b.restart()
}

// cardBench has a sleap-nn that prints the cards which it sees.
func cardBench(t *testing.T, cards int) bench {
	return sleapBench(t).wrapped(`echo "sees [${CUDA_VISIBLE_DEVICES-all}]"`).withCards(cards)
}

func withGPUs(count int, spec room.JobSpec) room.JobSpec {
	spec.Slurm = &room.SlurmRequest{GPUs: &count}
	return spec
}

func held(device string) room.JobSpec {
	return training(room.TrainSpec{Device: device}, configOf("centroid", "hold: true"))
}

func (b bench) sees(id, cards string) {
	b.t.Helper()
	b.await(id, "its cards", func(room.Job) bool { return strings.Contains(b.text(id, room.Stdout), "]") })
	if text := b.text(id, room.Stdout); !strings.Contains(text, "sees ["+cards+"]") {
		b.t.Errorf("job %s printed %.80q, want it to see [%s]", id, text, cards)
	}
}

func (b bench) waits(id, reason string) {
	b.t.Helper()
	if job := b.must(b.Get(id)); job.State != room.Queued || job.Reason != reason {
		b.t.Errorf("job %s is %s (%s), want queued (%s)", id, job.State, job.Reason, reason)
	}
}

func (b bench) cancels(id string) {
	b.t.Helper()
	b.must(b.Cancel(id))
	b.ends(id, room.Cancelled)
}

func TestEachJobHasItsCardAndALargeOneIsNotStarved(t *testing.T) {
	b := cardBench(t, 2)
	first, second := b.submit(held("")), b.submit(held("cuda"))
	large, small := b.submit(withGPUs(2, held(""))), b.submit(held(""))
	b.sees(first, "GPU-0")
	b.sees(second, "GPU-1")
	b.waits(large, "number 1 in the queue, waiting for 2 GPUs")
	b.waits(small, "number 2 in the queue, waiting for a GPU")
	b.sees(b.submit(held("cpu")), "")
	b.sees(b.submit(shell(`echo "sees [${CUDA_VISIBLE_DEVICES-all}]"`)), "all")

	b.cancels(first)
	b.waits(small, "number 2 in the queue, waiting for a GPU, as a job ahead of it needs what is free")
	b.cancels(second)
	b.sees(large, "GPU-0,GPU-1")
	b.waits(small, "number 1 in the queue, waiting for a GPU")
	if b.Load().Free {
		t.Error("the worker calls itself free")
	}
	b.cancels(large)
	b.sees(small, "GPU-0")
	b.sees(b.submit(withGPUs(1, shell(`echo "sees [$CUDA_VISIBLE_DEVICES]"`))), "GPU-1")
}

func TestANamedCardIsWaitedFor(t *testing.T) {
	b := cardBench(t, 2)
	b.write("model/best.ckpt", "")
	first := b.submit(held("cuda:1"))
	second := b.submit(tracking(room.TrackSpec{DataPath: b.write("a.mp4", ""), ModelPaths: []string{"model"}, Device: "cuda:1"}))
	b.sees(first, "GPU-1")
	b.waits(second, "number 1 in the queue, waiting for cuda:1")
	b.sees(b.submit(held("")), "GPU-0")
	b.cancels(first)
	job := b.ends(second, room.Succeeded)
	b.sees(second, "GPU-1")
	if flags := b.read(job.Steps[0].Result); !strings.Contains(flags, `"--device":["cuda:0"]`) || !slices.Equal(job.GPUs, []int{1}) {
		t.Errorf("on the cards %v sleap-nn got %s, want card 1 as its cuda:0", job.GPUs, flags)
	}
}

func TestAskedForGPUsReachTheTrainer(t *testing.T) {
	b := cardBench(t, 3)
	config := func(trainer string) room.TrainConfig {
		return room.TrainConfig{Content: someLabels + someHead + "\ntrainer_config: {" + trainer + "}"}
	}
	passed := room.TrainSpec{Args: []string{"trainer_config.trainer_device_indices=[2]"}}
	for _, c := range []struct {
		spec           room.JobSpec
		cards, devices string
	}{
		{withGPUs(2, training(room.TrainSpec{}, config("trainer_device_indices: [2]"))), "GPU-0,GPU-1", "2"},
		{training(room.TrainSpec{}, config("trainer_devices: 2")), "GPU-0,GPU-1", "2"},
		{training(room.TrainSpec{}, config("trainer_devices: auto")), "GPU-0", "1"},
		{training(room.TrainSpec{}, config("trainer_device_indices: [2, 1]")), "GPU-2,GPU-1", "2"},
		{training(passed, config("")), "GPU-2", "1"},
		{training(room.TrainSpec{}, config("trainer_accelerator: cpu, trainer_devices: 7")), "", "7"},
	} {
		job := b.ends(b.submit(c.spec), room.Succeeded)
		b.sees(job.ID, c.cards)
		seen := b.read(job.Steps[0].Result, "training_config.yaml")
		if !strings.Contains(seen, "trainer_devices: "+c.devices) || strings.Contains(seen, "- 2") {
			t.Errorf("want %s devices and no index, and the trainer saw\n%s", c.devices, seen)
		}
	}
	b.wantFaults(withGPUs(4, held("")), "slurm.gpus has 3 GPUs, not 4")
	b.wantFaults(held("cuda:7"), "device no cuda:7")
	b.wantFaults(withGPUs(2, held("cuda:1")), "device one card")
	b.wantFaults(training(room.TrainSpec{}, config("trainer_devices: 4")), "configs has 3 GPUs, not 4")
	b.wantFaults(withGPUs(0, shell("")), "slurm.gpus 1 GPU or more")
}

func TestHowManyJobsRunAtOnce(t *testing.T) {
	for _, c := range []struct{ cards, maxJobs, perGPU, want int }{
		{0, 0, 0, 1}, {0, 2, 0, 2}, {5, 0, 0, 5}, {4, 2, 0, 2}, {1, 2, 0, 2}, {1, 3, 1, 1}, {2, 0, 2, 4},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			b := sleapBench(t)
			b.cfg.MaxJobs, b.cfg.JobsPerGPU = c.maxJobs, c.perGPU
			b = b.withCards(c.cards)
			for range c.want + 1 {
				b.submit(held(""))
			}
			if status := b.Status(); len(status.Running) != c.want || len(status.Queue) != 1 {
				t.Errorf("got %+v, want %d running and one waiting", status, c.want)
			}
		})
	}
}

func TestAJobThatHasLostItsCardFails(t *testing.T) {
	b := cardBench(t, 2)
	b.submit(held("cuda:1"))
	waiting := b.submit(held("cuda:1"))
	b = b.withCards(1)
	if job := b.ends(waiting, room.Failed); !strings.Contains(job.Reason, "no cuda:1") {
		t.Errorf("the reason is %q, want the missing card", job.Reason)
	}
}

func TestABatchHasTheCardThatItNamesAfterTheDashes(t *testing.T) {
	b := cardBench(t, 2)
	b.write("model/best.ckpt", "")
	b.write("gate", "")
	track := &room.TrackSpec{ModelPaths: []string{"model"}, Args: []string{"--device", "cuda:1"}}
	id := b.submit(room.JobSpec{Kind: room.JobBatch, Track: track, Batch: &room.BatchSpec{Name: "day", Total: 1}})
	b.add(id, room.BatchVideo{Name: "a.mp4", DataPath: b.write("a.mp4", ""), SaveAs: "a.predictions.slp"})
	b.ends(id, room.Succeeded)
	b.sees(id+".1", "GPU-1")
}

// An admin mends PyTorch and restarts the worker, while a training of days goes on on the CPU.
func TestAnAdoptedJobOnTheCPUHoldsNoCard(t *testing.T) {
	b := cardBench(t, 2)
	j, err := b.find(b.submit(held("cpu")))
	b.check(err)
	b.sees(j.id, "")
	b.mu.Lock()
	defer b.mu.Unlock()
	j.wish = anyCard
	b.recallCardsLocked(j)
	if len(j.cards) > 0 {
		t.Errorf("it holds the cards %v", j.cards)
	}
}

func TestABatchKeepsOnePythonOnEachCard(t *testing.T) {
	b := pythonBench(t).withCards(2)
	id, videos := b.openBatch(6, "")
	b.add(id, videos...)
	b.tracks(id + ".1")
	b.tracks(id + ".2")
	if status := b.Status(); len(status.Queue) != 1 || status.Queue[0].Videos != 4 || status.Running[1].Cards[0] != 1 {
		t.Errorf("got %+v, want a video on each card and 4 that wait", status)
	}
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	if pids := slices.Compact(slices.Sorted(slices.Values(b.pids()))); len(pids) != 2 {
		t.Errorf("the videos ran in %d processes, want 2", len(pids))
	}
}

func TestACardThatAnotherProgramUsesIsTakenLast(t *testing.T) {
	smi := testenv.Build(t, "testdata/nvidia-smi")
	t.Setenv("PATH", filepath.Dir(smi)+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("STAND_IN_GPUS", "A40:46068,A40:46068")
	b := sleapBenchOf(t)
	t.Setenv("STAND_IN_GPU_USE", b.write("use", "0"))
	b.cfg.Cards = gpu.Find(t.Context())
	b = b.restart()
	for _, want := range []int{1, 0} {
		if job := b.must(b.Get(b.submit(held("")))); !slices.Equal(job.GPUs, []int{want}) {
			t.Errorf("got the cards %v, want %d", job.GPUs, want)
		}
	}
}

// imitatedTorch has no code for the card GPU-0, and finds GPU-1 full.
const imitatedTorch = `import os, types
__version__ = "9.9"
seen = os.environ.get("CUDA_VISIBLE_DEVICES", "another make").split(",")
cuda = types.SimpleNamespace(is_available=lambda: True, device_count=lambda: len(seen))
def ones(size, device):
    known = seen[int(device[5:])] == "GPU-0"
    raise RuntimeError("CUDA error: no kernel image is available for execution on the device" if known else "out of memory")
`

func TestPyTorchIsAskedWhatItCanUse(t *testing.T) {
	b := pythonBench(t)
	t.Setenv("PYTHONPATH", filepath.Dir(b.write("site/torch.py", imitatedTorch)))
	b.write("labels.slp", "")
	quick := func(device string) room.JobSpec {
		return training(room.TrainSpec{Device: device}, configOf("centroid", ""))
	}

	b = b.withCards(2)
	if job := b.ends(b.submit(quick("")), room.Succeeded); !slices.Equal(job.GPUs, []int{1}) || len(b.GPUs()) != 1 {
		t.Errorf("the job got %v and %v are advertised, want only card 1", job.GPUs, b.GPUs())
	}
	b.wantFaults(quick("cuda:0"), "device PyTorch 9.9 has no code")
	b.wantFaults(withGPUs(2, quick("")), "slurm.gpus can use 1")

	b = b.withCards(1)
	batch, _ := b.openBatch(2, "")
	for _, id := range []string{b.submit(quick("")), batch} {
		if job := b.must(b.Get(id)); job.GPUs != nil || !strings.Contains(strings.Join(job.Warnings, ""), "runs on the CPU") {
			t.Errorf("got %+v, want no card and a warning", job)
		}
	}
	b.wantFaults(quick("cuda"), "device cannot use the worker's A40")
	b.wantFaults(withGPUs(1, quick("")), "slurm.gpus cannot use the worker's A40")
	b.ends(b.submit(withGPUs(1, shell("true"))), room.Succeeded)

	b = b.withCards(0)
	b.submit(quick("cuda"))
	b.wantFaults(quick("cuda:1"), "device has no cuda:1")
}

func TestALongQueueIsCountedAndOnlyItsHeadAnnounced(t *testing.T) {
	t.Parallel()
	b := newBench(t, oneAtATime)
	b.submit(shell("sleep 600"))
	var ids []string
	for range 100 {
		ids = append(ids, b.submit(shell(strings.Repeat("#", maxSummary))))
	}
	b.cancels(ids[0])
	b.waits(ids[99], "number 99 in the queue, waiting for a job to end, as the worker runs 1 at once")
	if near, far := len(b.events(ids[announcedPlaces])), len(b.events(ids[announcedPlaces+1])); near != 2 || far != 1 {
		t.Errorf("got %d and %d events, want one more for the job among the first", near, far)
	}
	if status := b.Status(); status.MoreQueued == 0 || len(status.Queue)+status.MoreQueued != 99 || status.Queue[0].ID != ids[1] {
		t.Errorf("%d jobs are listed and %d counted, want the first of 99", len(status.Queue), status.MoreQueued)
	}
}

func TestAClusterKeepsItsCardsAndItsQueueHasPlaces(t *testing.T) {
	b, c := clusterBench(t, 1)
	c.change(func() { c.closed = true })
	b = b.withCards(2)
	first := b.submit(withGPUs(3, shell("true")))
	b.waitsFor(first, "is pending: Priority")
	second := b.submit(shell("true"))
	b.waits(second, "number 1 in the queue, waiting for a job to end, as the worker gives Slurm 1 at once")
	status := b.Status()
	if len(status.Cards) != 0 || len(status.Queue) != 2 || !strings.Contains(status.Queue[0].WaitsFor, "Priority") {
		t.Errorf("got %+v, want no card, and the cluster's job before ours", status)
	}
}
