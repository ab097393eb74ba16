package worker

import (
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAVideoIsLookedForInSixteenPlaces(t *testing.T) {
	w := bareWorker(t)
	for places, tooLarge := range map[int]bool{16: false, 17: true} {
		_, err := w.jobs.findVideo(room.VideoFind{Paths: slices.Repeat([]string{"video.mp4"}, places)})
		if room.HasCode(err, room.CodeTooLarge) != tooLarge {
			t.Errorf("%d places: %v", places, err)
		}
	}
}
