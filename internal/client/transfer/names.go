package transfer

import (
	"context"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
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

func moveUnlessTaken(ctx context.Context, to destination, it item) error {
	if err := checkNotTaken(ctx, to, it.rel); err != nil {
		return err
	}
	return to.move(ctx, it)
}

// checkNotTaken is for a name that differs from another only in ways
// that the receiver may ignore. There it seems to exist, but is not listed.
func checkNotTaken(ctx context.Context, to destination, rel string) error {
	if !to.exists(ctx, rel) {
		return nil
	}
	parent, err := to.list(ctx, path.Dir(rel), maxTransferFiles)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(parent.Entries, func(e room.Entry) bool { return e.Name == path.Base(rel) }) {
		return room.Errorf(room.CodeExists, "the receiver cannot tell %s from another name in its folder", rel).
			WithHint("rename one of them")
	}
	return nil
}

// subtrees has paths of a transfer, each with all that is below it.
type subtrees map[string]bool

func (s subtrees) holds(it item) bool {
	for rel := it.rel; rel != "." && len(s) > 0; rel = path.Dir(rel) {
		if s[rel] {
			return true
		}
	}
	return false
}

// refuseNames takes out what has a name that the receiver cannot give it. fault says why, or is empty.
func (c *contents) refuseNames(fault func(name string) string) {
	refused := subtrees{}
	isRefused := func(it item) bool {
		name := path.Base(it.rel)
		if why := fault(name); why != "" && !refused.holds(it) {
			refused[it.rel] = true
			c.unfit = append(c.unfit, newFailure(it.rel, files.BadName(name, why)))
		}
		return refused.holds(it)
	}
	c.folders = slices.DeleteFunc(c.folders, func(dir folder) bool { return isRefused(dir.item) })
	c.files = slices.DeleteFunc(c.files, isRefused)
}
