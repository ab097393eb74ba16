package stage

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheSearchForVideosIsBounded(t *testing.T) {
	for _, c := range []struct {
		depth, foldersSoFar int
		refused             bool
	}{
		{32, 0, false},
		{33, 0, true},
		{1, 20_000 - 2, false},
		{1, 20_000 - 1, true},
	} {
		top := t.TempDir()
		if err := os.MkdirAll(filepath.Join(top, strings.Repeat("d/", c.depth)), 0o700); err != nil {
			t.Fatal(err)
		}
		s := &search{on: thisMachine, folders: c.foldersSoFar}
		err := s.match(t.Context(), filepath.ToSlash(top), nil, nil)
		if (err != nil) != c.refused || (c.refused && !strings.Contains(err.Error(), "20000 folders, 32 deep")) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
