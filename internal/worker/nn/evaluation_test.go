package nn

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

func TestEvaluationsOfEachShape(t *testing.T) {
	const (
		centroids = `{"detection_metrics": {"precision": 1.0, "recall": 0.5, "avg": 9},
			"distance_metrics": {"dists": [1, null], "avg": 0.25, "p90": 0.4}}`
		poses = `{"voc_metrics": {"oks_voc.mAP": 0.1, "pck_voc.mAP": 0.9}, "mOKS": {"mOKS": 0.2}, "pck_metrics": {"mPCK": 0.3},
			"distance_metrics": {"avg": null}, "visibility_metrics": {"precision": 1.0, "recall": 1.0}}`
	)
	for content, want := range map[string]string{
		centroids:      `{"precision":1,"recall":0.5,"distance":0.25,"distance90":0.4}`,
		poses:          `{"mOKS":0.2,"mAP":0.1,"mPCK":0.3}`,
		centroids[:40]: "null",
		"{}":           "null",
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, evaluationFile), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, _ := json.Marshal(readEvaluation(dir)); string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
