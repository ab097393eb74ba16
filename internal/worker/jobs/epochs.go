package jobs

import (
	"bufio"
	"encoding/json"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// saveEpochs adds a line for each epoch that has finished since the last one saved.
func (j *job) saveEpochs() error {
	for len(j.unsavedEpochs) > 0 {
		line, err := json.Marshal(j.unsavedEpochs[0])
		if err != nil {
			return err
		}
		if err := j.appendLine(epochsFile, line); err != nil {
			return err
		}
		j.unsavedEpochs = j.unsavedEpochs[1:]
	}
	return nil
}

// appendLine takes back a line that did not fit, so that the next try starts a new one.
func (j *job) appendLine(name string, line []byte) error {
	j.queue.tenure.ensure()
	f, err := openAppend(filepath.Join(j.dir, name))
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err == nil && j.queue.remote {
		_, err = appendWhole(f, info.Size(), append(line, '\n'))
	} else if err == nil {
		if _, err = f.Write(append(line, '\n')); err != nil {
			_ = portable.Truncate(f, info.Size())
		}
	}
	return errors.Join(err, f.Close())
}

// countEpochs counts those that wait for the disk too.
func (j *job) countEpochs() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	count := len(j.unsavedEpochs)
	for _, err := range epochsOf(j.dir) {
		if err == nil {
			count++
		}
	}
	return count
}

// epochsOf yields a job's finished epochs. It passes over a line that a crash has torn.
func epochsOf(dir string) iter.Seq2[room.Progress, error] {
	return func(yield func(room.Progress, error) bool) {
		f, err := os.Open(filepath.Join(dir, epochsFile))
		if err != nil {
			if !errors.Is(err, fs.ErrNotExist) {
				yield(room.Progress{}, err)
			}
			return
		}
		defer func() { _ = f.Close() }()
		lines := bufio.NewScanner(f)
		for lines.Scan() {
			var p room.Progress
			if json.Unmarshal(lines.Bytes(), &p) == nil && !yield(p, nil) {
				return
			}
		}
		if err := lines.Err(); err != nil {
			yield(room.Progress{}, err)
		}
	}
}
