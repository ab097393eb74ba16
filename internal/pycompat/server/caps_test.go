package server

import (
	"fmt"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTooManyPrefixMappingsAreRejected(t *testing.T) {
	folders := map[string]string{}
	for i := range 65 {
		folders[fmt.Sprintf("/laptop/%d", i)] = "$DIR"
	}
	spec := wire.TrackSpec{Type: string(room.JobTrack), DataPath: "labels.slp", ModelPaths: []string{"model"}, PathMappings: folders}
	p := newSite(t, "").withModel().gui()
	p.Send("JOB_SUBMIT::c1::" + wire.AsJSON(spec))
	p.Expect("JOB_REJECTED::c1::…at most 64…")

	// Up to that number, the mappings of video files are prefixes too.
	for count, wantPrefixes := range map[int]int{64: 64, 65: 0} {
		videos := mappings{}
		for i := range count {
			videos[fmt.Sprintf("/laptop/%d.mp4", i)] = "/data/a.mp4"
		}
		if prefixes, _ := videos.ofVideos("labels.slp"); len(prefixes) != wantPrefixes {
			t.Errorf("%d mappings gave %d prefixes", count, len(prefixes))
		}
	}
}
