package jobs

import (
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAPackagePredictsAsItsListAsks(t *testing.T) {
	b := sleapBench(t)
	labels := b.read(b.sample("embedded.pkg.slp"))
	for _, c := range []struct {
		inference, warning string
		steps              int
	}{
		{"models: [m], only_suggested_frames: true", "", 2},
		{"models: [m], only_suggested_frames: true, tracking: {tracking.tracker: flow}", "without the tracking", 2},
		{"models: [m], only_suggested_frames: false", "does not say on which frames", 1},
		{"models: [m, /old/model], only_suggested_frames: true", "by other models", 1},
	} {
		job := b.ends(b.submit(training(room.TrainSpec{}, b.zip("job.zip", map[string]string{
			"bottomup.yaml": "data_config: {train_labels_path: [mice.pkg.slp]}\nmodel_config: {head_configs: {bottomup: {}}}",
			"jobs.yaml":     "training: [{cfg: bottomup.yaml}]\ninference: [{" + c.inference + "}]",
			"mice.pkg.slp":  labels,
		}))), room.Succeeded)
		warned := slices.ContainsFunc(job.Warnings, func(w string) bool { return strings.Contains(w, c.warning) })
		if len(job.Steps) != c.steps || warned != (c.warning != "") {
			t.Errorf("%s: %d steps and warnings %q; want %d and %q", c.inference, len(job.Steps), job.Warnings, c.steps, c.warning)
		}
	}
	onlyLabels := b.zip("bare.zip", map[string]string{"mice.pkg.slp": labels})
	b.wantFaults(training(room.TrainSpec{}, onlyLabels), "configs[0] SLEAP without sleap-nn")
}
