package slp

import (
	"path/filepath"
	"testing"
)

func TestAVideoOnAShareIsLookedForThere(t *testing.T) {
	source := Source{Stored: "//nas/lab/day1/../v.mp4"}
	places := NewSearch([]Source{source}).Places(source, "labels.slp")
	if want := filepath.FromSlash("//nas/lab/v.mp4"); places[0] != want {
		t.Errorf("the places are %q, want %s first", places, want)
	}
}
