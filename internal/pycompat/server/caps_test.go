package server

import (
	"fmt"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTooManyPrefixMappingsAreRejected(t *testing.T) {
	mappings := map[string]string{}
	for i := range 65 {
		mappings[fmt.Sprintf("/laptop/%d", i)] = "$DIR"
	}
	spec := wire.TrackSpec{Type: room.JobTrack, DataPath: "labels.slp", ModelPaths: []string{"model"}, PathMappings: mappings}
	p := newSite(t, "").withModel().gui()
	p.Send("JOB_SUBMIT::c1::" + wire.AsJSON(spec))
	p.Expect("JOB_REJECTED::c1::…at most 64…")
}
