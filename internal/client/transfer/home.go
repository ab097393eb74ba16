package transfer

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// spareHome takes out of a download what would land among the hidden files of the home folder, which
// hold keys and are run at each login. root is the real path of the folder that the user named, and top
// the download's path in it. A user who names a hidden folder gets its files.
func (c *contents) spareHome(root, top string) {
	home, err := os.UserHomeDir()
	if err == nil {
		home, err = portable.RealPath(home)
	}
	if rel, relErr := filepath.Rel(root, home); err != nil || relErr != nil || !filepath.IsLocal(rel) {
		return
	}
	hidden := func(it item) bool {
		rel, err := filepath.Rel(home, filepath.Join(root, top, it.rel))
		return err == nil && rel != "." && filepath.IsLocal(rel) && strings.HasPrefix(rel, ".")
	}
	refusal := room.Errorf(room.CodeNotAllowed, "it would be among the hidden files of your home folder").
		WithHint("get it by its own name, or into another folder")
	for _, it := range c.files {
		if hidden(it) {
			c.unfit = append(c.unfit, newFailure(it.rel, refusal))
		}
	}
	c.files = slices.DeleteFunc(c.files, hidden)
	c.folders = slices.DeleteFunc(c.folders, func(dir folder) bool { return hidden(dir.item) })
}
