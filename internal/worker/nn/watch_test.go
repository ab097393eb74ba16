package nn

import (
	"strings"
	"testing"
)

func TestHalfOfATopDownPairGetsAHint(t *testing.T) {
	// This is how sleap-nn 0.3.5 fails on a video with a centered_instance model alone.
	const said = "ValueError: use_gt_centroids=True requires `instances` to be passed"
	if hint := hintFor([]byte(said)); !strings.Contains(hint, "centroid model too") {
		t.Errorf("want a hint to add the centroid model, and got %q", hint)
	}
}
