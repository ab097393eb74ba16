package worker

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestPeopleLeavePlacesForTheSecret(t *testing.T) {
	w := bareWorker(t)
	gone, _ := room.Pipe()
	_ = gone.Close()
	person := Caller{Role: room.ReadWrite, Key: room.KeyPersonal}
	taken := 0
	for w.takePlace(t.Context(), gone, person) {
		taken++
	}
	if taken != 480 {
		t.Errorf("personal keys took %d places, want 480", taken)
	}
	if !w.takePlace(t.Context(), gone, Caller{Role: room.ReadWrite, Key: room.KeySecret}) {
		t.Error("the secret found no place")
	}
}
