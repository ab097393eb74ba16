package sleap

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAnotherKindOfJobIsNotTakenForATracking(t *testing.T) {
	for _, kind := range []room.JobKind{room.JobRun, "export", ""} {
		spec := NewSpec(kind, []string{"--gui"})
		if spec.Track != nil || len(Options(kind)) > 0 || len(Later(spec)) > 0 || len(PassedValues(spec)) > 0 {
			t.Errorf("%q got the options of a tracking, and should have none", kind)
		}
		var faults Faults
		faults.Check(spec)
		if len(faults.List) != 1 || faults.List[0].Field != "kind" {
			t.Errorf("%q has the faults %+v, want one about its kind", kind, faults.List)
		}
	}
}
