package transfer

import (
	"context"
	"path"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// survey is what the destination had when the transfer began. It only picks the quickest
// way for each file: the receiver itself sees to it that nothing is replaced unasked.
type survey struct {
	mu sync.Mutex
	// files is keyed by the path in NFC.
	files map[string]room.Entry
	// unknown has the folders that could not be listed in full.
	unknown map[string]bool
}

// surveyFolders lists only those folders of the destination that the source has too.
func surveyFolders(ctx context.Context, to destination, folders []folder) *survey {
	s := &survey{files: map[string]room.Entry{}, unknown: map[string]bool{}}
	look := func(ctx context.Context, dir folder) error {
		// Listing a crowded folder for the sake of a few files would take longer than asking for each.
		listing, err := to.list(ctx, dir.rel, listedPerFile*dir.entries)
		s.add(dir.rel, listing, err)
		return err
	}
	if err := look(ctx, folders[0]); room.HasCode(err, room.CodeNotFound) {
		return s
	}
	_ = inParallel(ctx, folders[1:], requestsAtOnce, func(ctx context.Context, dir folder) error {
		_ = look(ctx, dir) // The move of its files meets the same failure.
		return nil
	})
	return s
}

func (s *survey) add(dir string, listing room.ListReply, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unknown[dir] = listing.More || (err != nil && !room.HasCode(err, room.CodeNotFound))
	for _, e := range listing.Entries {
		s.files[norm.NFC.String(path.Join(dir, e.Name))] = e
	}
}

// find returns what is at rel, if anything, and whether that is certain.
func (s *survey) find(rel string) (there room.Entry, found, certain bool) {
	there, found = s.files[norm.NFC.String(rel)]
	return there, found, found || !s.unknown[path.Dir(rel)]
}
