package runner

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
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

	mu           sync.Mutex
	size, output int64
	// backlog is what the disk had no room for.
	backlog      []line
	backlogBytes int
	unsynced     bool
	lastBeat     time.Time
}

type line struct {
	text []byte
	// essential is false for output and progress.
	essential bool
}

func openJournal(dir string, live io.Writer) (*journalWriter, error) {
	f, err := os.OpenFile(filepath.Join(dir, journalFile), os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	_ = os.WriteFile(filepath.Join(dir, reserveFile), make([]byte, reserveBytes), 0o600) // The disk may be full already.
	return &journalWriter{dir: dir, file: f, live: live}, nil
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
	for len(w.backlog) > 0 {
		text := w.backlog[0].text
		if _, err := w.file.WriteAt(text, w.size); err != nil {
			_ = w.file.Truncate(w.size) // A torn line is overwritten by the next try.
			return
		}
		w.size += int64(len(text))
		w.backlogBytes -= len(text)
		w.backlog, w.unsynced = w.backlog[1:], true
	}
}

// tend tries the backlog again, and shows that the runner lives. With sync it
// makes NFS send what it would hold for half a minute.
func (w *journalWriter) tend(sync bool) {
	w.mu.Lock()
	w.flush()
	due := w.unsynced
	w.unsynced = false
	w.mu.Unlock()
	if due && sync {
		_ = w.file.Sync() // close reports what could not be written.
	}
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
	return w.live == nil && len(w.backlog) > 0
}

// close makes room for the outcome on a full disk: it drops the unsaved output, and removes the reserve file.
func (w *journalWriter) close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.backlog = slices.DeleteFunc(w.backlog, func(l line) bool { return !l.essential })
	_ = os.Remove(filepath.Join(w.dir, reserveFile))
	w.flush()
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
