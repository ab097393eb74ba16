package joblist

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func run(model string, settings room.Settings) client.WorkerJob {
	return client.WorkerJob{
		Job:      room.Job{Kind: room.JobTrain, Steps: []room.Step{{Kind: room.JobTrain, Model: model}}},
		Settings: settings,
	}
}

func TestRunsDifferOnlyFromThoseOfTheirModel(t *testing.T) {
	rows := Query{}.Rows([]client.WorkerJob{
		run("centroid", room.Settings{"run-name": "a", "config": "a.yaml", "same": "1", "x.lr": "1", "labels": "/data/a.slp"}),
		run("centroid", room.Settings{"run-name": "b", "config": "b.yaml", "same": "1", "x.lr": "2", "a.size": "3", "b.size": "4"}),
		run("centroid", room.Settings{"run-name": "c", "config": "c.yaml", "same": "1", "x.lr": "3"}),
		run("centroid", nil),
		run("bottomup", room.Settings{"same": "2"}),
	}, 0)
	for i, want := range []string{"lr=1 labels=a.slp config=a.yaml", "lr=2 a.size=3 b.size=4 +1", "lr=3 config=c.yaml", "", ""} {
		if got := rows[i].Differs(); got != want {
			t.Errorf("row %d: got %q, want %q", i, got, want)
		}
	}
}

// BenchmarkRows makes the list of five workers that each keep 1,000 trainings.
func BenchmarkRows(b *testing.B) {
	jobs := make([]client.WorkerJob, 5000)
	for i := range jobs {
		jobs[i] = run("centroid", nil)
		jobs[i].Steps[0].Best = &room.BestEpoch{ValLoss: float64(i * 7919 % 5000)}
		if i%1000 >= client.ComparedJobs {
			continue
		}
		jobs[i].Settings = room.Settings{"learning-rate": strconv.Itoa(i)}
		for key := range 150 {
			jobs[i].Settings[fmt.Sprint("trainer_config.key", key)] = "same"
		}
	}
	for b.Loop() {
		Query{Order: ByLoss}.Rows(jobs, 0)
	}
}
