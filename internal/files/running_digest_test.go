package files

import (
	"bytes"
	"testing"
)

func TestRunningDigestIsThatOfWhatIsStored(t *testing.T) {
	const stored = "abcdefgh"
	type write struct {
		offset int64
		data   string
	}
	for name, writes := range map[string][]write{
		"in order":          {{0, "abc"}, {3, "defgh"}},
		"out of order":      {{3, "de"}, {0, "abc"}, {5, "fgh"}},
		"resumed":           {{6, "gh"}},
		"written twice":     {{0, "xyz"}, {3, "defgh"}, {0, "abc"}},
		"damaged meanwhile": {{0, "abcdefgX"}},
	} {
		var d runningDigest
		for _, w := range writes {
			d.add(w.offset, []byte(w.data))
		}
		if got, err := d.finish(t.Context(), bytes.NewReader([]byte(stored)), int64(len(stored))); err != nil ||
			got != Sum([]byte(stored)) {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}
