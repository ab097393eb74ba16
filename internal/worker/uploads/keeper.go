// Package uploads removes the folders uploads/DIGEST that nothing needs any more.
//
// A worker claims an upload whenever a request names it, and whenever it finds a
// job or a result that points to it. An upload goes once every claim on it has run
// out, two searches have found no pointer, and it still has just the content that
// its name stands for. Any doubt keeps it.
package uploads

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

// Config says where a worker's uploads are, and what could point to them.
type Config struct {
	// Dir is the real path of the uploads' folder, which need not exist yet.
	Dir string
	// Keep is how long an upload stays once nothing uses it or points to it. With 0, all stay for good.
	Keep time.Duration
	// Mounts are searched for results, and Records for the jobs of all this user's workers.
	Mounts  []string
	Records string
	// Ready, if set, fails while a mount lacks its drive. A search would then miss the results on it.
	Ready func() error

	Room, Worker string
	Logger       *slog.Logger
}

// Keeper looks after the uploads for one worker.
type Keeper struct {
	cfg Config
	// maxSearched is lowered by tests.
	maxSearched int

	mu sync.Mutex
	// introduced is the worker as its claims describe it, from its first claim on.
	introduced *claimant
}

// New touches nothing on the disk.
func New(cfg Config) *Keeper { return &Keeper{cfg: cfg, maxSearched: maxSearched} }

// ParseKeep reads a time such as 30d or 12h, or the word never, which gives 0.
func ParseKeep(text string) (time.Duration, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "never" {
		return 0, nil
	}
	keep, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		keep = time.Duration(days) * day
	}
	if err != nil || keep < minKeep || keep > maxKeep {
		return 0, fmt.Errorf("%.20q is not a time from 1h to %s, or the word never", text, FormatKeep(maxKeep))
	}
	return keep, nil
}

// FormatKeep writes what [ParseKeep] reads.
func FormatKeep(keep time.Duration) string {
	switch {
	case keep == 0:
		return "never"
	case keep%day == 0:
		return fmt.Sprintf("%dd", keep/day)
	}
	return keep.String()
}

var digestName = regexp.MustCompile(`^[0-9a-f]{16}$`)

// Use claims the upload that a real path lies in, if any. Call it before looking at the
// path: the upload then either stays for the whole time, or is seen to be gone.
func (k *Keeper) Use(path string) {
	inside, ok := strings.CutPrefix(path, k.cfg.Dir+string(filepath.Separator))
	digest, _, _ := strings.Cut(inside, string(filepath.Separator))
	if !ok || !digestName.MatchString(digest) {
		return
	}
	root, err := k.open()
	if err != nil {
		return
	}
	defer func() { _ = root.Close() }()
	if _, err := root.Lstat(digest); err != nil {
		return
	}
	if err := k.claim(root, digest); err != nil {
		k.cfg.Logger.Warn("cannot note that an upload is in use", "upload", digest, "err", err)
	}
}

// open refuses a folder that has become a symlink since the worker started.
func (k *Keeper) open() (*os.Root, error) {
	dir, err := portable.RealPath(k.cfg.Dir)
	if err != nil {
		return nil, err
	}
	if dir != k.cfg.Dir {
		return nil, fmt.Errorf("%s now leads to %s; restart the worker", k.cfg.Dir, dir)
	}
	return os.OpenRoot(dir)
}

// Run sweeps at once, and then from time to time until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	every := day
	if k.cfg.Keep > 0 {
		every = min(day, k.cfg.Keep/sweepsPerKeep)
	}
	for {
		_, err := drive.Do(ctx, func() (any, error) { return nil, k.sweep(ctx) }, k.cfg.Dir)
		if err != nil && ctx.Err() == nil {
			k.cfg.Logger.Warn("keeping the old uploads for now", "err", err)
		}
		select {
		case <-time.After(every):
		case <-ctx.Done():
			return
		}
	}
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
