package uploads

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

const (
	// claimsDir, among the uploads, has a folder for each worker. That holds aboutFile, and for
	// each claim an empty file with the upload's name. Its time is that of the last use.
	claimsDir    = ".claims"
	aboutFile    = "worker.json"
	aboutVersion = 1
	// recordsIDFile, among the job records, holds a random text that tells them from another home's.
	recordsIDFile = "id-v1"
)

// claimant is a worker that uses the uploads.
type claimant struct {
	Version int    `json:"version"`
	Worker  string `json:"worker"`
	// Keep is as [FormatKeep] writes it.
	Keep    string   `json:"keep"`
	Records string   `json:"records"`
	Mounts  []string `json:"mounts"`

	dir string
}

// sees reports whether c searches all that other does, and so may judge its claims.
func (c *claimant) sees(other *claimant) bool {
	unseen := func(theirs string) bool {
		return !slices.ContainsFunc(c.Mounts, func(ours string) bool { return portable.Within(ours, theirs) })
	}
	return other.Records == c.Records && !slices.ContainsFunc(other.Mounts, unseen)
}

// introduce makes sure that the worker has its folder of claims, with its present settings.
func (k *Keeper) introduce(root *os.Root) (*claimant, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if me := k.introduced; me != nil {
		if _, err := root.Lstat(path.Join(me.dir, aboutFile)); err == nil {
			return me, nil
		}
	}
	records, err := recordsID(k.cfg.Records)
	if err != nil {
		return nil, err
	}
	me := &claimant{
		Version: aboutVersion,
		Worker:  k.cfg.Worker,
		Keep:    FormatKeep(k.cfg.Keep),
		Records: records,
		Mounts:  k.cfg.Mounts,
	}
	id := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", records, k.cfg.Room, k.cfg.Worker, k.cfg.Mounts))
	me.dir = path.Join(claimsDir, fmt.Sprintf("%x", id[:6]))
	about, err := json.Marshal(me)
	if err != nil {
		return nil, err
	}
	if err := root.MkdirAll(me.dir, 0o777); err != nil {
		return nil, err
	}
	// The old file goes first, since a peer could have put a link to another in its place.
	name := path.Join(me.dir, aboutFile)
	if err := errors.Join(ignoreMissing(root.Remove(name)), root.WriteFile(name, about, 0o666)); err != nil {
		return nil, err
	}
	k.introduced = me
	return me, nil
}

func recordsID(records string) (string, error) {
	file := filepath.Join(records, recordsIDFile)
	if id, _ := os.ReadFile(file); len(id) > 0 {
		return strings.TrimSpace(string(id)), nil
	}
	// If two workers do this at once, one passes for a stranger until it restarts. That only keeps uploads longer.
	id := rand.Text()
	return id, os.WriteFile(file, []byte(id+"\n"), 0o600)
}

func (k *Keeper) claim(root *os.Root, digest string) error {
	me, err := k.introduce(root)
	if err != nil {
		return err
	}
	name := path.Join(me.dir, digest)
	if info, err := root.Lstat(name); err == nil && time.Since(info.ModTime()) < claimEvery {
		return nil
	}
	f, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), root.Chtimes(name, time.Time{}, time.Now()))
}

// claim is one worker's hold on one upload.
type claim struct {
	by   *claimant
	file string
	age  time.Duration
}

// expired is false for a worker that keeps all, and for one whose description cannot be read.
func (c claim) expired() bool {
	keep, err := ParseKeep(c.by.Keep)
	return err == nil && keep > 0 && c.age > keep
}

// readClaims returns all workers' claims, by upload.
func readClaims(root *os.Root) (map[string][]claim, error) {
	claimants, err := readClaimants(root)
	if err != nil {
		return nil, err
	}
	claims := map[string][]claim{}
	for _, by := range claimants {
		entries, err := fs.ReadDir(root.FS(), by.dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			info, err := entry.Info()
			if ignoreMissing(err) != nil {
				return nil, err
			}
			if digest := entry.Name(); err == nil && digestName.MatchString(digest) {
				claims[digest] = append(claims[digest], by.claimOf(info))
			}
		}
	}
	return claims, nil
}

// readClaimsOn returns all workers' claims on one upload.
func readClaimsOn(root *os.Root, digest string) ([]claim, error) {
	claimants, err := readClaimants(root)
	if err != nil {
		return nil, err
	}
	var claims []claim
	for _, by := range claimants {
		info, err := root.Lstat(path.Join(by.dir, digest))
		if ignoreMissing(err) != nil {
			return nil, err
		}
		if err == nil {
			claims = append(claims, by.claimOf(info))
		}
	}
	return claims, nil
}

func (c *claimant) claimOf(file fs.FileInfo) claim {
	return claim{by: c, file: path.Join(c.dir, file.Name()), age: time.Since(file.ModTime())}
}

func readClaimants(root *os.Root) ([]*claimant, error) {
	entries, err := fs.ReadDir(root.FS(), claimsDir)
	var claimants []*claimant
	for _, entry := range entries {
		if entry.IsDir() {
			claimants = append(claimants, readClaimant(root, path.Join(claimsDir, entry.Name())))
		}
	}
	return claimants, err
}

// readClaimant knows only the folder of a worker whose description is damaged, or of a later version.
func readClaimant(root *os.Root, dir string) *claimant {
	f, err := root.Open(path.Join(dir, aboutFile))
	if err != nil {
		return &claimant{dir: dir}
	}
	defer func() { _ = f.Close() }()
	c := &claimant{dir: dir}
	if json.NewDecoder(io.LimitReader(f, maxAbout)).Decode(c) != nil || c.Version != aboutVersion {
		return &claimant{dir: dir}
	}
	return c
}
