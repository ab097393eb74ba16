package worker

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

func TestTheDrivesOfVersion1AreRead(t *testing.T) {
	var seen seenDrives
	err := store.Read(filepath.Join(testenv.RepoRoot(t), "testdata", "formats", "drives-v1", "seen.json"), &seen)
	if err != nil || !slices.Equal(seen.Points, []string{"/mnt/lab"}) {
		t.Errorf("got %v and %v, want /mnt/lab", seen.Points, err)
	}
}
