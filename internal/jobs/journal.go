package jobs

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"os"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// entry is one line of a journal, through which a job on a node of the cluster
// reports to the worker. Each has one of its parts.
type entry struct {
	Started  int64          `json:"started,omitempty"`
	Output   *piece         `json:"output,omitempty"`
	Index    int            `json:"index,omitempty"` // of Step
	Step     *room.Step     `json:"step,omitempty"`
	Progress *room.Progress `json:"progress,omitempty"`
	Outcome  *task.Outcome  `json:"outcome,omitempty"`
}

type piece struct {
	Stream string `json:"stream"`
	Data   []byte `json:"data"`
}

// journalWriter is the [task.Reporter] on a node.
type journalWriter struct {
	file *os.File

	mu           sync.Mutex
	size, output int64
	err          error // the first
	unsynced     bool
}

// add takes back a line that did not fit on the disk, so that the lines after it can be read.
func (w *journalWriter) add(e entry) {
	line, err := json.Marshal(e)
	w.mu.Lock()
	defer w.mu.Unlock()
	if err == nil {
		_, err = w.file.WriteAt(append(line, '\n'), w.size)
	}
	if err == nil {
		w.size, w.unsynced = w.size+int64(len(line))+1, true
		if e.Output != nil {
			w.output += int64(len(e.Output.Data))
		}
	} else if _ = w.file.Truncate(w.size); w.err == nil {
		w.err = err
	}
}

// sync makes NFS send what it would hold for half a minute.
func (w *journalWriter) sync() {
	w.mu.Lock()
	due := w.unsynced
	w.unsynced = false
	w.mu.Unlock()
	if due {
		_ = w.file.Sync() // Close reports what could not be written.
	}
}

// Output goes just past the limit, so that the worker sees it reached.
func (w *journalWriter) Output(stream string, data []byte) {
	w.mu.Lock()
	wanted := w.output <= maxOutput && w.err == nil
	w.mu.Unlock()
	if wanted {
		w.add(entry{Output: &piece{stream, data}})
	}
}

func (w *journalWriter) Step(index int, step room.Step) { w.add(entry{Index: index, Step: &step}) }
func (w *journalWriter) Progress(p room.Progress)       { w.add(entry{Progress: &p}) }

// readJournal passes on the entries from offset on, for as long as take wants
// more, and returns the offset after them. It opens the file each time, since
// only that makes NFS look at the server. A line that does not parse has not
// wholly arrived, and is read again the next time.
func readJournal(path string, offset int64, take func(entry) bool) (int64, error) {
	f, err := os.Open(path)
	if err != nil {
		return offset, err
	}
	defer func() { _ = f.Close() }()
	if _, err := f.Seek(offset, io.SeekStart); err != nil {
		return offset, err
	}
	for lines := bufio.NewReader(f); ; {
		line, err := lines.ReadBytes('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return offset, err
		}
		var e entry
		if whole := err == nil && json.Unmarshal(line, &e) == nil; !whole {
			return offset, nil
		}
		if offset += int64(len(line)); !take(e) {
			return offset, nil
		}
	}
}
