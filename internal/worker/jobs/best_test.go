package jobs

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestARecordWithoutBestEpochsGetsThemFromItsEpochs(t *testing.T) {
	dir := t.TempDir()
	const epochs = `{"event":"epoch_end","epoch":0,"valLoss":3}
{"event":"epoch_end","epoch":1,"valLoss":1}
{"event":"epoch_end","epoch":2}
{"event":"epoch_end","epoch":3,"valLoss":2}
{"event":"epoch_end","step":1,"epoch":0,"valLoss":5}
{"event":"epoch_end","step":9,"epoch":0,"valLoss":0}
`
	if err := os.WriteFile(filepath.Join(dir, epochsFile), []byte(epochs), 0o600); err != nil {
		t.Fatal(err)
	}
	rec := record{Job: room.Job{Kind: room.JobTrain, State: room.Succeeded, Steps: make([]room.Step, 2)}}
	steps := new(Queue).newJob(rec, dir).snapshot().Steps
	for i, want := range []room.BestEpoch{{Epoch: 1, ValLoss: 1}, {Epoch: 0, ValLoss: 5}} {
		if got := steps[i].Best; got == nil || *got != want {
			t.Errorf("step %d: got %v", i, got)
		}
	}
}
