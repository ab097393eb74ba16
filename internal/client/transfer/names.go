package transfer

import (
	"context"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// splitAlike sets apart the files whose names some file system would take for one.
func splitAlike(all []item) (distinct, alike []item) {
	keys, count := make([]string, len(all)), map[string]int{}
	for i, it := range all {
		keys[i] = foldName(it.rel)
		count[keys[i]]++
	}
	for i, it := range all {
		if count[keys[i]] > 1 {
			alike = append(alike, it)
		} else {
			distinct = append(distinct, it)
		}
	}
	return distinct, alike
}

// foldName drops what macOS or Windows ignores in a path: case, the way an
// accent is encoded, and dots and spaces that end a name.
func foldName(rel string) string {
	names := strings.Split(strings.ToLower(norm.NFC.String(rel)), "/")
	for i, name := range names {
		names[i] = strings.TrimRight(name, ". ")
	}
	return strings.Join(names, "/")
}

// moveUnlessTaken is for a name that differs from another only in ways
// that the receiver may ignore. There it seems to exist, but is not listed.
func moveUnlessTaken(ctx context.Context, to destination, it item) error {
	if !to.exists(ctx, it.rel) {
		return to.move(ctx, it)
	}
	for rel := it.rel; rel != "."; rel = path.Dir(rel) {
		parent, err := to.list(ctx, path.Dir(rel), maxTransferFiles)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(parent.Entries, func(e room.Entry) bool { return e.Name == path.Base(rel) }) {
			return room.Errorf(room.CodeExists, "the receiver cannot tell %s from another name in its folder", rel).
				WithHint("rename one of them")
		}
	}
	return to.move(ctx, it)
}
