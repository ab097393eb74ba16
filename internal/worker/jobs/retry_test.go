package jobs

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

func TestARetryGetsOtherCards(t *testing.T) {
	b := cardBench(t, 3)
	id := b.submit(held("cuda:2"))
	b.sees(id, "GPU-2")
	// Each is a retry of the one before. What it is given replaces whatever contradicts that.
	for _, c := range []struct {
		device string
		gpus   int
		sees   string
	}{
		{"", 2, "GPU-0,GPU-1"},
		{"cuda", 0, "GPU-0,GPU-1"},
		{"cuda:1", 0, "GPU-1"},
		{"", 3, "GPU-0,GPU-1,GPU-2"},
		{"cpu", 0, ""},
	} {
		b.cancels(id)
		request := room.RetryRequest{JobID: id}
		if c.device != "" {
			request.Options = map[string]string{"device": c.device}
		}
		if c.gpus > 0 {
			request.Slurm = &room.SlurmRequest{GPUs: &c.gpus}
		}
		id = b.must(b.RetryAs(request, Author{}, "")).ID
		b.sees(id, c.sees)
	}
	b.cancels(id)
	_, err := b.RetryAs(room.RetryRequest{JobID: id, Slurm: &room.SlurmRequest{Minutes: 5}}, Author{}, "")
	if err == nil || !strings.Contains(room.AsError(err).Faults[0].Message, "does not use Slurm") {
		t.Errorf("got %v, want --time refused", err)
	}
}

func TestARetryAsksTheClusterForWhatHasChanged(t *testing.T) {
	b, c := clusterBench(t, 1)
	var asked room.SlurmRequest
	c.change(func() {
		c.submit = func(s cluster.Submission) ([]cluster.Task, error) {
			asked = s.Request
			return c.take(s)
		}
	})
	spec := shell("false")
	spec.Slurm = &room.SlurmRequest{Partition: "short", GPUs: new(2), Minutes: 10}
	id := b.ends(b.submit(spec), room.Failed).ID
	request := room.RetryRequest{JobID: id, Slurm: &room.SlurmRequest{Partition: "long", Minutes: 600}}
	b.ends(b.must(b.RetryAs(request, Author{}, "")).ID, room.Failed)
	c.change(func() {
		if asked.Partition != "long" || asked.Minutes != 600 || *asked.GPUs != 2 {
			t.Errorf("got %+v, want the new partition and time with the old GPUs", asked)
		}
	})
}
