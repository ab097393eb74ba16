package jobs

import (
	"encoding/json"
	"os"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// claimFile is the path of a file that names the process which made it.
// Only one process can make it, on NFS too.
type claimFile string

// sighting is what a claimFile showed at one moment.
type sighting struct {
	// who is empty while the file is half written, which then counts as that of another host.
	who proc.Identity
	// touched is zero if there is no file.
	touched time.Time
}

func (s sighting) missing() bool { return s.touched.IsZero() }

func (s sighting) equal(other sighting) bool {
	return s.who == other.who && s.touched.Equal(other.touched)
}

// create fails with [os.ErrExist] if another process has made the file.
func (f claimFile) create(me proc.Identity) error {
	file, err := os.OpenFile(string(f), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	// On a full disk the file stays empty. Others then go by whether its time changes.
	_ = json.NewEncoder(file).Encode(me)
	_ = file.Close()
	return nil
}

func (f claimFile) remove() { _ = portable.Remove(string(f)) }

// look opens the file, since only that makes NFS ask the server.
func (f claimFile) look() (seen sighting) {
	file, err := os.Open(string(f))
	if err != nil {
		// A file that we may not read still shows its time.
		if info, err := os.Stat(string(f)); err == nil {
			seen.touched = info.ModTime()
		}
		return seen
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil {
		seen.touched = info.ModTime()
	}
	_ = json.NewDecoder(file).Decode(&seen.who)
	return seen
}

// watch reports whether the file is there and its maker is dead. For a maker on another
// host it waits to see the file's time change, since clocks differ between hosts.
func (f claimFile) watch() (last sighting, dead bool) {
	first := f.look()
	deadline := time.Now().Add(claimPatience)
	for {
		last = f.look()
		switch {
		case last.missing():
			return last, false
		case last.who.Here():
			return last, !last.who.Alive()
		case !last.touched.Equal(first.touched):
			return last, false
		case !time.Now().Before(deadline):
			return last, true
		}
		time.Sleep(claimPoll)
	}
}
