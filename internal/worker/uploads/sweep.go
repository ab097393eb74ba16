package uploads

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// leavingPrefix starts the name of an upload that is being removed, in the folder of our claims.
const leavingPrefix = "leaving-"

// sweeper is one look at the uploads.
type sweeper struct {
	*Keeper
	root *os.Root
	me   *claimant
}

func (k *Keeper) sweep(ctx context.Context) error {
	root, err := k.open()
	if err != nil {
		return ignoreMissing(err)
	}
	defer func() { _ = root.Close() }()
	s := &sweeper{Keeper: k, root: root}
	uploads, err := s.list()
	if _, noClaims := root.Lstat(claimsDir); err != nil || (len(uploads) == 0 && noClaims != nil) {
		return err
	}
	if s.me, err = k.introduce(root); err != nil {
		return err
	}
	if k.cfg.Keep == 0 {
		return s.claimAll(uploads)
	}
	if err := s.restoreLeaving(); err != nil {
		return err
	}
	return s.removeUnneeded(ctx, uploads)
}

// list returns the folders that are named as uploads are, sorted.
func (s *sweeper) list() (digests []string, err error) {
	entries, err := fs.ReadDir(s.root.FS(), ".")
	for _, entry := range entries {
		if entry.IsDir() && digestName.MatchString(entry.Name()) {
			digests = append(digests, entry.Name())
		}
	}
	return digests, err
}

func (s *sweeper) claimAll(digests []string) error {
	for _, digest := range digests {
		if err := s.claim(s.root, digest); err != nil {
			return err
		}
	}
	return nil
}

func (s *sweeper) removeUnneeded(ctx context.Context, uploads []string) error {
	claims, err := readClaims(s.root)
	if err != nil {
		return err
	}
	// The search is costly, so it waits until an upload has had half its time. The other
	// half lets us claim what we need before a worker that cannot see our results removes it.
	var ageing []string
	for _, digest := range uploads {
		if len(claims[digest]) == 0 && s.owns(digest) {
			// Its last use is unknown, so its time starts now.
			err = errors.Join(err, s.claim(s.root, digest))
		} else if !slices.ContainsFunc(claims[digest], s.isFresh) {
			ageing = append(ageing, digest)
		}
	}
	for digest := range claims {
		if _, exists := slices.BinarySearch(uploads, digest); !exists {
			s.release(claims[digest])
		}
	}
	if err != nil {
		return err
	}
	unneeded, err := s.claimNeeded(ctx, ageing)
	if err != nil {
		// What we could not search may need any of them, which the other workers must know too.
		return errors.Join(err, s.claimUnclaimed(ageing, claims))
	}
	due := slices.DeleteFunc(unneeded, func(digest string) bool { return !slices.ContainsFunc(claims[digest], s.mayRelease) })
	// One search can miss a result that is moved meanwhile.
	if due, err = s.claimNeeded(ctx, due); err != nil {
		return err
	}
	for _, digest := range due {
		err = errors.Join(err, s.retire(ctx, digest))
	}
	return err
}

// claimUnclaimed adds a claim of ours where there is none. It renews none, so the uploads still age.
func (s *sweeper) claimUnclaimed(digests []string, claims map[string][]claim) error {
	claimed := func(digest string) bool { return slices.ContainsFunc(claims[digest], s.isOurs) }
	return s.claimAll(slices.DeleteFunc(slices.Clone(digests), claimed))
}

// owns reports whether our Unix user made an upload. That of another user is left to their worker.
func (s *sweeper) owns(digest string) bool {
	info, err := s.root.Lstat(digest)
	return err == nil && ownedByUs(info)
}

func (s *sweeper) isOurs(c claim) bool { return c.by.dir == s.me.dir }

func (s *sweeper) isFresh(c claim) bool { return s.isOurs(c) && c.age < s.cfg.Keep/2 }

// mayRelease is true for a claim that has run out by its worker's time and by ours, unless only that worker can judge it.
func (s *sweeper) mayRelease(c claim) bool {
	return c.expired() && c.age > s.cfg.Keep && s.me.sees(c.by)
}

func (s *sweeper) release(claims []claim) {
	for _, c := range claims {
		info, err := s.root.Lstat(c.file)
		if err != nil {
			continue
		}
		c.age = time.Since(info.ModTime()) // It may have been renewed since it was read.
		if s.mayRelease(c) {
			_ = s.root.Remove(c.file) // If it stays, so does the upload.
		}
	}
}

// claimNeeded claims the uploads that a job or a result points to, and returns the others.
func (s *sweeper) claimNeeded(ctx context.Context, digests []string) (unneeded []string, err error) {
	if len(digests) == 0 {
		return nil, nil
	}
	needed, err := s.findPointers(ctx, digests)
	if err != nil {
		return nil, err
	}
	for _, digest := range digests {
		if !needed[digest] {
			unneeded = append(unneeded, digest)
		} else if err := s.claim(s.root, digest); err != nil {
			return nil, err
		}
	}
	return unneeded, nil
}

// retire gives up our hold on an upload that we do not need, and removes it if that was the last.
func (s *sweeper) retire(ctx context.Context, digest string) error {
	claims, err := readClaimsOn(s.root, digest)
	if err != nil {
		return err
	}
	info, err := s.root.Lstat(digest)
	if err != nil {
		return ignoreMissing(err)
	}
	if s.held(claims) || !ownedByUs(info) {
		s.release(claims)
		return nil
	}
	// A worker of the first release makes no claims, but its writing shows here.
	if time.Since(info.ModTime()) < s.cfg.Keep {
		return nil
	}
	dir := filepath.Join(s.cfg.Dir, digest)
	if err := checkUnchanged(ctx, dir); err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		s.cfg.Logger.Info("keeping a folder among the uploads", "path", dir, "reason", err)
		return s.claim(s.root, digest)
	}
	return s.remove(digest)
}

func (s *sweeper) held(claims []claim) bool {
	return slices.ContainsFunc(claims, func(c claim) bool { return !s.mayRelease(c) })
}

// remove takes the upload out of sight before its last look at the claims. Whoever
// uses one claims it before looking at it, so either we see the claim or they miss the upload.
func (s *sweeper) remove(digest string) error {
	leaving := path.Join(s.me.dir, leavingPrefix+digest)
	if err := s.root.Rename(digest, leaving); err != nil {
		return ignoreMissing(err)
	}
	claims, err := readClaimsOn(s.root, digest)
	if err != nil || s.held(claims) {
		return errors.Join(err, s.root.Rename(leaving, digest))
	}
	if err := s.root.RemoveAll(leaving); err != nil {
		return err
	}
	s.release(claims)
	s.cfg.Logger.Info("removed an upload that nothing needs", "path", filepath.Join(s.cfg.Dir, digest))
	return nil
}

// restoreLeaving undoes a removal that a crash cut short. A later sweep judges the upload again.
func (s *sweeper) restoreLeaving() error {
	entries, err := fs.ReadDir(s.root.FS(), s.me.dir)
	for _, entry := range entries {
		digest, isLeaving := strings.CutPrefix(entry.Name(), leavingPrefix)
		if !isLeaving || !digestName.MatchString(digest) {
			continue
		}
		leaving := path.Join(s.me.dir, entry.Name())
		if _, absent := s.root.Lstat(digest); absent != nil {
			err = errors.Join(err, s.root.Rename(leaving, digest))
		} else {
			err = errors.Join(err, s.root.RemoveAll(leaving)) // It has been sent again.
		}
	}
	return err
}
