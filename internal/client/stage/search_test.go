package stage

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

func TestTwoStarsLookBelowAFolderThatMatches(t *testing.T) {
	t.Chdir(t.TempDir())
	all := []string{"cam1/a.mp4", "cam1/cam2/b.mp4", "cam1/day/cam3/c.mp4", "cam1/day/d.mp4"}
	for _, name := range all {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, nil, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	for pattern, want := range map[string][]string{"**/cam*/*.mp4": all[:3], "**/*/*.mp4": all, "**/cam*": all, "**": all} {
		s := &search{wanted: sleap.IsVideo, on: thisMachine}
		err := s.match(t.Context(), ".", strings.Split(pattern, "/"), nil)
		var got []string
		for _, video := range s.videos {
			got = append(got, video.path)
		}
		slices.Sort(got)
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s found %v, want %v: %v", pattern, got, want, err)
		}
	}
}
