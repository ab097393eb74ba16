package jobs

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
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
		err := c.take(me)
		if errors.Is(err, fs.ErrExist) && c.abandoned() {
			c.release()
			err = c.take(me)
		}
		if !errors.Is(err, fs.ErrExist) {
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

func (c claim) file() string { return filepath.Join(c.dir, "owner") }

func (c claim) take(me proc.Identity) error {
	f, err := os.OpenFile(c.file(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	// On a full disk the file stays empty. Others then go by whether its time changes.
	_ = json.NewEncoder(f).Encode(me)
	_ = f.Close()
	return nil
}

// read opens the file, since only that makes NFS look at the server.
func (c claim) read() (who proc.Identity, touched time.Time) {
	f, err := os.Open(c.file())
	if err != nil {
		return who, touched
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err == nil {
		touched = info.ModTime()
	}
	_ = json.NewDecoder(f).Decode(&who) // A file that is half written counts as that of another host.
	return who, touched
}

// abandoned reports whether the owner is dead. For one on another host it waits to see
// the file's time change, since clocks differ between hosts.
func (c claim) abandoned() bool {
	_, first := c.read()
	for deadline := time.Now().Add(claimPatience); time.Now().Before(deadline); time.Sleep(claimBeat / 20) {
		switch who, touched := c.read(); {
		case touched.IsZero():
			return true
		case who.Here():
			return !who.Alive()
		case !touched.Equal(first):
			return false
		}
	}
	return true
}

// hold touches the file until ctx ends, to show other hosts that the owner lives.
func (c claim) hold(ctx context.Context) {
	tick := time.NewTicker(claimBeat)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-tick.C:
			_ = os.Chtimes(c.file(), now, now) // The next beat tries again.
		}
	}
}

func (c claim) release() { _ = os.Remove(c.file()) }

// tag marks the processes of one job, or with an empty id those of all the folder's jobs.
func (c claim) tag(id string) string {
	sum := sha256.Sum256([]byte(c.dir))
	// A sweep goes by the start of a tag, and one member's id can start another's.
	if strings.Contains(id, ".") {
		id += "/"
	}
	return fmt.Sprintf("%x/%s", sum[:8], id)
}
