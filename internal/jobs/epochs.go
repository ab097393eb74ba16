package jobs

import (
	"bufio"
	"encoding/json"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// appendEpoch adds one line to a job's finished epochs.
func appendEpoch(dir string, p room.Progress) error {
	f, err := openAppend(filepath.Join(dir, epochsFile))
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(f).Encode(p), f.Close())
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
