package nn

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestARetryTracksAgainWithAModelThatItTrainsFurther(t *testing.T) {
	for trained, want := range map[room.JobState]room.JobState{room.Stopped: room.Queued, room.Succeeded: room.Succeeded} {
		p := &Plan{Train: &room.TrainSpec{Configs: make([]room.TrainConfig, 1), TrackSuggested: true}}
		p.GoOnFrom([]room.Step{
			{Kind: room.JobTrain, State: trained, Result: t.TempDir()},
			{Kind: room.JobTrack, State: room.Succeeded, Result: t.TempDir()},
		}, room.Succeeded)
		if got := p.Steps()[1].State; got != want {
			t.Errorf("after a training that %s, the tracking is %s, want %s", trained, got, want)
		}
	}
}
