package sleap

import (
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestFaultsAreCountedToAThousand(t *testing.T) {
	for videos, want := range map[int]string{999: "it has 999 faults", 2000: "it has 1000 faults or more"} {
		var faults Faults
		for i := range videos {
			faults.MissingVideo("labels", "a.slp", strconv.Itoa(i), "not on the worker")
		}
		if got := room.AsError(faults.Err(room.JobTrain)).Message; !strings.HasSuffix(got, want) {
			t.Errorf("%d missing videos: got %q, want %q", videos, got, want)
		}
	}
}
