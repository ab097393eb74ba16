package drive

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// ErrHung matches the failure that a hung drive causes. That is also a [*room.Error], which names the drive.
var ErrHung = errors.New("a drive does not answer")

type hungError struct{ point string }

func (e hungError) Error() string { return "the drive at " + e.point + " does not answer" }

func (e hungError) Is(target error) bool { return target == ErrHung }

func (e hungError) Unwrap() error {
	return room.Errorf(room.CodeFailed, "%s", e.Error()).
		WithHint("tell that machine's admin, and try again once the drive is back; what was under way may still finish then")
}

var (
	// hung has the mounts in which a probe is stuck, and hungCount their number.
	hung      sync.Map
	hungCount atomic.Int32
	logger    atomic.Pointer[slog.Logger]
)

// LogTo has each drive that stops or starts answering logged.
func LogTo(log *slog.Logger) { logger.Store(log) }

// Check fails if a path leads into a drive that is known to hang. While none is, it makes no file call.
func Check(paths ...string) error {
	if hungCount.Load() == 0 {
		return nil
	}
	return visit(paths, func(string) {})
}

// Probe asks the drives of the paths whether they answer, and fails if one does not.
func Probe(paths ...string) error {
	// No cache knows a new name.
	return visit(paths, func(dir string) { _, _ = os.Lstat(filepath.Join(dir, ".sleap-rtc-probe-"+rand.Text())) })
}

// visit calls arrive with the last folder that exists on the way to each path.
func visit(paths []string, arrive func(dir string)) error {
	for _, path := range paths {
		if !filepath.IsAbs(path) {
			continue
		}
		w := &walker{}
		w.at.Store(&path)
		if hungCount.Load() > 0 {
			w.mounts = readMounts()
		}
		result := make(chan error, 1)
		go func() {
			dir, err := w.walk(path)
			if err == nil {
				w.at.Store(&dir)
				arrive(dir)
			}
			result <- err
		}()
		select {
		case err := <-result:
			if err != nil {
				return err
			}
		case <-time.After(patience):
			return markHung(readMounts().of(*w.at.Load()), result)
		}
	}
	return nil
}

// markHung lists a mount until the probe that is stuck in it returns.
func markHung(m mount, returned <-chan error) error {
	if _, known := hung.LoadOrStore(m, true); known {
		return hungError{m.point}
	}
	hungCount.Add(1)
	log := logger.Load()
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	go func() {
		log.Error("a drive does not answer; what needs it is refused until it does", "drive", m.point)
		<-returned //nolint:errcheck // Any answer will do.
		hung.Delete(m)
		hungCount.Add(-1)
		log.Info("the drive answers again", "drive", m.point)
	}()
	return hungError{m.point}
}

// walker follows a path name by name, so that it is known in which drive it gets stuck.
type walker struct {
	mounts mountTable
	at     atomic.Pointer[string]
}

// walk returns the real path of the last folder that exists. It enters no drive that is known to hang.
func (w *walker) walk(path string) (string, error) {
	dir, names := Split(path)
	for links := 0; len(names) > 0 && links < MaxLinks; {
		next := filepath.Join(dir, names[0])
		names = names[1:]
		m := w.mounts.of(next)
		if _, hangs := hung.Load(m); hangs {
			return "", hungError{m.point}
		}
		w.at.Store(&next)
		info, err := os.Lstat(next)
		if err == nil && info.IsDir() {
			dir = next
			continue
		}
		if err != nil || info.Mode()&fs.ModeSymlink == 0 {
			break
		}
		target, _ := os.Readlink(next) // A link that has just gone leads no further.
		links++
		top, targetNames := Split(target)
		if filepath.IsAbs(target) {
			dir = top
		}
		names = append(targetNames, names...)
	}
	return dir, nil
}

// Split returns the top of a path's volume, and the names below it.
func Split(path string) (top string, names []string) {
	volume := filepath.VolumeName(path)
	names = strings.FieldsFunc(filepath.ToSlash(path[len(volume):]), func(r rune) bool { return r == '/' })
	return volume + string(filepath.Separator), names
}
