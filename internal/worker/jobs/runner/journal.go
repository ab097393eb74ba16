package runner

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// Entry is one line of a journal, through which a runner reports to the worker.
// Each has one of its parts.
type Entry struct {
	Started  int64          `json:"started,omitempty"`
	Runner   *Identity      `json:"runner,omitempty"` // beside Started
	Output   *Piece         `json:"output,omitempty"`
	Index    int            `json:"index,omitempty"` // of Step
	Step     *room.Step     `json:"step,omitempty"`
	Progress *room.Progress `json:"progress,omitempty"`
	Outcome  *task.Outcome  `json:"outcome,omitempty"`
	// Offset counts the output before this entry, also what the journal lacks. The first release left it out.
	Offset int64 `json:"offset,omitempty"`
}

// Piece is some output.
type Piece struct {
	Stream string `json:"stream"`
	Data   []byte `json:"data"`
}

// journalWriter is the [task.Reporter] of a runner.
type journalWriter struct {
	dir  string
	file *os.File
	// live gets each line too, for as long as the worker that started the runner listens.
	live io.Writer
	// remote says that a write counts only once it has been flushed. NFS holds it for half a minute, and may then drop it.
	remote bool

	mu           sync.Mutex
	size, output int64
	// backlog is what the disk had no room for.
	backlog      []line
	backlogBytes int
	// unsynced are the last lines before size. After a failure they are in doubt, and are written
	// again at the same place before any other, since the worker may have read some of them.
	unsynced []line
	inDoubt  bool
	lastBeat time.Time
}

type line struct {
	text []byte
	// essential is false for output and progress.
	essential bool
}

func openJournal(dir string, live io.Writer, remote bool) (*journalWriter, error) {
	f, err := os.OpenFile(filepath.Join(dir, journalFile), os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	_ = os.WriteFile(filepath.Join(dir, reserveFile), make([]byte, reserveBytes), 0o600) // The disk may be full already.
	return &journalWriter{dir: dir, file: f, live: live, remote: remote}, nil
}

func (w *journalWriter) add(e Entry) {
	w.mu.Lock()
	defer w.mu.Unlock()
	e.Offset = w.output
	if e.Output != nil {
		// Output goes just past the limit, so that the worker sees it reached.
		if w.output > MaxOutput {
			return
		}
		w.output += int64(len(e.Output.Data))
	}
	text, err := json.Marshal(e)
	if err != nil {
		return
	}
	l := line{text: append(text, '\n'), essential: e.Output == nil && e.Progress == nil}
	if l.essential || w.backlogBytes < maxBacklog {
		w.backlog = append(w.backlog, l)
		w.backlogBytes += len(l.text)
	}
	w.flush()
	if w.live == nil {
		return
	}
	if _, err := w.live.Write(l.text); err != nil {
		w.live = nil
	}
}

// flush takes back a line that did not fit on the disk, so that the lines after it can be read.
func (w *journalWriter) flush() {
	for len(w.backlog) > 0 && !w.inDoubt {
		l := w.backlog[0]
		if _, err := w.file.WriteAt(l.text, w.size); err != nil {
			_ = w.file.Truncate(w.size)     // A torn line is overwritten by the next try.
			w.inDoubt = len(w.unsynced) > 0 // The failure may be that of an earlier write.
			return
		}
		w.size += int64(len(l.text))
		w.backlogBytes -= len(l.text)
		w.backlog = w.backlog[1:]
		if w.remote {
			w.unsynced = append(w.unsynced, l)
		}
	}
}

// settleLocked has the drive confirm the lines that it has been given.
func (w *journalWriter) settleLocked() {
	if len(w.unsynced) == 0 {
		return
	}
	var err error
	if w.inDoubt {
		var text []byte
		for _, l := range w.unsynced {
			text = append(text, l.text...)
		}
		_, err = w.file.WriteAt(text, w.size-int64(len(text)))
	}
	w.inDoubt = errors.Join(err, w.file.Sync()) != nil
	if !w.inDoubt {
		w.unsynced = nil
	}
}

// storeLocked reports whether all lines are on the disk.
func (w *journalWriter) storeLocked() bool {
	if w.inDoubt {
		w.settleLocked()
	}
	if !w.inDoubt {
		w.flush()
		w.settleLocked()
	}
	return len(w.backlog) == 0 && len(w.unsynced) == 0
}

// tend stores what waits, and shows that the runner lives.
func (w *journalWriter) tend() {
	w.mu.Lock()
	w.storeLocked()
	w.mu.Unlock()
	if now := time.Now(); now.Sub(w.lastBeat) >= beatEvery {
		w.lastBeat = now
		_ = os.Chtimes(w.file.Name(), now, now) // The next beat tries again.
	}
}

// awaitRoom gives a full disk some time to take the output that no listening worker has, while tend tries again.
func (w *journalWriter) awaitRoom(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, roomPatience)
	defer cancel()
	for w.holdsOnlyCopy() && ctx.Err() == nil {
		select {
		case <-time.After(Poll):
		case <-ctx.Done():
		}
	}
}

func (w *journalWriter) holdsOnlyCopy() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.live == nil && !w.storeLocked()
}

// close makes room for the outcome on a full disk: it drops the unsaved output, and removes the reserve file.
func (w *journalWriter) close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.backlog = slices.DeleteFunc(w.backlog, func(l line) bool { return !l.essential })
	_ = os.Remove(filepath.Join(w.dir, reserveFile))
	// A quota that others fill may take the reserve's room too, for a while.
	deadline := time.Now().Add(roomPatience)
	for !w.storeLocked() && w.remote && w.live == nil && time.Now().Before(deadline) {
		time.Sleep(Poll)
	}
	if w.inDoubt {
		// The worker reads past the hole once this process is gone.
		essential := slices.DeleteFunc(w.unsynced, func(l line) bool { return !l.essential })
		w.backlog = slices.Concat([]line{{text: []byte("\n")}}, essential, w.backlog)
		w.unsynced = nil
		w.inDoubt = false
		w.storeLocked()
	}
	return w.file.Close()
}

func (w *journalWriter) Output(stream string, data []byte) {
	w.add(Entry{Output: &Piece{stream, data}})
}
func (w *journalWriter) Step(index int, step room.Step) { w.add(Entry{Index: index, Step: &step}) }
func (w *journalWriter) Progress(p room.Progress)       { w.add(Entry{Progress: &p}) }

// ReadJournal passes on the entries from offset on, for as long as take wants
// more, and returns the offset after them. It opens the file each time, since
// only that makes NFS look at the server.
func ReadJournal(dir string, offset int64, take func(Entry) bool) (int64, error) {
	f, err := os.Open(filepath.Join(dir, journalFile))
	if err != nil {
		return offset, err
	}
	defer func() { _ = f.Close() }()
	if _, err := f.Seek(offset, io.SeekStart); err != nil {
		return offset, err
	}
	n, err := readEntries(f, take)
	return offset + n, err
}

// SalvageJournal is [ReadJournal] for a runner that is gone. It passes over lines that were lost or torn.
func SalvageJournal(dir string, offset int64, take func(Entry)) int64 {
	f, err := os.Open(filepath.Join(dir, journalFile))
	if err != nil {
		return offset
	}
	defer func() { _ = f.Close() }()
	lines := bufio.NewReader(io.NewSectionReader(f, offset, math.MaxInt64-offset))
	for {
		text, err := lines.ReadBytes('\n')
		if err != nil {
			return offset
		}
		offset += int64(len(text))
		// A hole reads as zeros, and a whole line may follow it.
		var e Entry
		if json.Unmarshal(text[bytes.LastIndexByte(text, 0)+1:], &e) == nil {
			take(e)
		}
	}
}

// readEntries returns how many bytes it has used. A line that does not parse has
// not wholly arrived, and is left for the next time.
func readEntries(r io.Reader, take func(Entry) bool) (n int64, err error) {
	lines := bufio.NewReader(r)
	for {
		text, err := lines.ReadBytes('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return n, err
		}
		var e Entry
		if err != nil || json.Unmarshal(text, &e) != nil {
			return n, nil
		}
		n += int64(len(text))
		if !take(e) {
			return n, nil
		}
	}
}
