package jobs

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// claim is one worker's hold on a folder of records. It takes no lock, which
// NFS may refuse: a file says which process on which host owns the folder.
// A second worker of the same name gets a folder of its own.
type claim struct {
	dir string
	// prefix starts the ids of the folder's jobs.
	prefix string
}

var unsafeInName = regexp.MustCompile(`[^\w-]+`)

func claimFolder(stateDir, roomName, workerName string) (claim, error) {
	me := proc.Self()
	for n := range maxNamesakes {
		c := nthClaim(stateDir, roomName, workerName, n)
		if err := os.MkdirAll(c.dir, 0o700); err != nil {
			return c, err
		}
		if err := c.take(me); !errors.Is(err, fs.ErrExist) {
			return c, err
		}
	}
	return claim{}, fmt.Errorf("%d workers named %s are running", maxNamesakes, workerName)
}

func nthClaim(stateDir, roomName, workerName string, n int) claim {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %d", roomName, workerName, n))
	readable := func(name string) string { return unsafeInName.ReplaceAllString(name, "_") }
	return claim{
		dir:    filepath.Join(stateDir, fmt.Sprintf("%.40s.%.40s.%x", readable(roomName), readable(workerName), sum[:6])),
		prefix: fmt.Sprintf("%s%x", idStart, sum[:2]),
	}
}

func (c claim) owner() claimFile { return claimFile(filepath.Join(c.dir, "owner")) }

// take fails with [fs.ErrExist] if the folder is another worker's.
func (c claim) take(me proc.Identity) error {
	err := c.owner().create(me)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	seen, dead := c.owner().watch()
	switch {
	case dead:
		return c.takeOver(seen, me)
	case seen.missing():
		return c.owner().create(me)
	}
	return fs.ErrExist
}

// takeOver replaces the claim of a dead owner. Several workers may have seen it dead, and one that
// comes late must not remove the claim of the first. So only the maker of a takeover file may remove
// a claim, and only the one that it saw. If that maker has died too, the next number's file counts.
func (c claim) takeOver(dead sighting, me proc.Identity) error {
	mine := 0
	for {
		file := c.takeoverFile(dead, mine)
		err := file.create(me)
		if err == nil {
			break
		}
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
		if _, takerDied := file.watch(); !takerDied {
			return fs.ErrExist
		}
		mine++
	}
	if c.owner().look().equal(dead) {
		c.owner().remove()
	}
	err := c.owner().create(me)
	// The dead claim is gone for good, so its takeover files guard nothing any more.
	for n := range mine + 1 {
		c.takeoverFile(dead, n).remove()
	}
	return err
}

func (c claim) takeoverFile(dead sighting, n int) claimFile {
	return claimFile(filepath.Join(c.dir, fmt.Sprintf("takeover.%d.%d", dead.touched.UnixNano(), n)))
}

// release leaves alone the claim of a worker that has taken this one for dead.
func (c claim) release() {
	if who := c.owner().look().who; who == proc.Self() || who == (proc.Identity{}) {
		c.owner().remove()
	}
}

// tag marks the processes of one job, or with an empty id those of all the folder's jobs.
func (c claim) tag(id string) string {
	sum := sha256.Sum256([]byte(c.dir))
	// A sweep goes by the start of a tag, and one member's id can start another's.
	if strings.Contains(id, ".") {
		id += "/"
	}
	return fmt.Sprintf("%x/%s", sum[:8], id)
}
