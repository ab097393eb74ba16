package jobs

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// A job's output is two files. One has the bytes of both streams as they came.
// The other lists the offsets at which the stream changes, starting from stdout,
// as big-endian numbers. A change is written before the bytes that follow it, so
// the two agree wherever the worker is killed.
const changeSize = 8

var streamOrder = [2]string{room.Stdout, room.Stderr}

// outputWriter makes its files when it first needs them.
type outputWriter struct {
	dir           string
	data, streams *os.File
	changes       int64
	// saved bytes are on the disk. Those after them are held, while it has no room.
	saved, heldBytes int64
	held             []runner.Piece
}

func (w *outputWriter) open() (err error) {
	if w.streams, err = openAppend(filepath.Join(w.dir, streamsFile)); err != nil {
		return err
	}
	info, err := w.streams.Stat()
	if err != nil {
		return err
	}
	if w.changes = info.Size() / changeSize; info.Size()%changeSize != 0 {
		if err := w.streams.Truncate(w.changes * changeSize); err != nil {
			return err
		}
	}
	w.data, err = openAppend(filepath.Join(w.dir, outputFile))
	return err
}

// write holds what it cannot save. The error says why.
func (w *outputWriter) write(stream string, data []byte) error {
	var err error
	if len(w.held) == 0 {
		data, err = w.save(stream, data)
	}
	if len(data) > 0 {
		w.held = append(w.held, runner.Piece{Stream: stream, Data: slices.Clone(data)})
		w.heldBytes += int64(len(data))
	}
	return err
}

func (w *outputWriter) flush() error {
	for len(w.held) > 0 {
		piece := &w.held[0]
		rest, err := w.save(piece.Stream, piece.Data)
		w.heldBytes -= int64(len(piece.Data) - len(rest))
		piece.Data = rest
		if err != nil {
			return err
		}
		w.held = w.held[1:]
	}
	return nil
}

// save returns the part of data that is not on the disk.
func (w *outputWriter) save(stream string, data []byte) (rest []byte, err error) {
	if w.data == nil {
		err = w.open()
	}
	if err == nil && stream != streamOrder[w.changes%2] {
		_, err = w.streams.Write(binary.BigEndian.AppendUint64(nil, uint64(w.saved)))
		w.changes++
	}
	var n int
	if err == nil {
		n, err = w.data.Write(data)
		w.saved += int64(n)
	}
	if err != nil {
		w.close() // Opening again counts the changes that were written.
	}
	return data[n:], err
}

// readHeld is readOutput for what is not on the disk.
func (w *outputWriter) readHeld(offset int64, budget int) (page []room.Output, next int64) {
	page, start := []room.Output{}, w.saved
	for _, held := range w.held {
		for offset < start+int64(len(held.Data)) {
			piece := firstPiece(held.Data[offset-start:])
			budget -= encodedSize(piece)
			if budget < 0 && len(page) > 0 {
				return page, offset
			}
			page = append(page, room.NewOutput(held.Stream, offset, piece))
			offset += int64(len(piece))
		}
		start += int64(len(held.Data))
	}
	return page, offset
}

func (w *outputWriter) close() {
	_, _ = w.data.Close(), w.streams.Close() // Closing nil does no harm.
	w.data, w.streams = nil, nil
}

// firstPiece returns as much of data as one event may hold, in whole characters.
func firstPiece(data []byte) []byte {
	if len(data) <= maxPiece {
		return data
	}
	return data[:proc.Whole(data[:maxPiece])]
}

// readOutput returns output from offset on, below size, that takes about budget bytes as JSON.
func readOutput(dir string, offset, size int64, budget int) ([]room.Output, int64, error) {
	page := []room.Output{}
	if offset >= size {
		return page, offset, nil
	}
	data, err := readAt(filepath.Join(dir, outputFile), offset, min(size-offset, int64(budget)))
	if err != nil {
		return nil, 0, err
	}
	if offset+int64(len(data)) < size {
		data = data[:proc.Whole(data)]
	}
	changes, err := openChanges(filepath.Join(dir, streamsFile))
	if err != nil {
		return nil, 0, err
	}
	defer changes.close()
	passed := sort.Search(changes.count, func(i int) bool { return changes.at(i) > offset })
	for len(data) > 0 {
		run := data
		if passed < changes.count {
			run = data[:min(int64(len(data)), max(changes.at(passed)-offset, 0))]
		}
		if len(run) == 0 {
			passed++
			continue
		}
		piece := firstPiece(run)
		for len(page) == 0 && encodedSize(piece) > budget && len(piece) > 2*utf8.UTFMax {
			piece = piece[:proc.Whole(piece[:len(piece)/2])]
		}
		if budget -= encodedSize(piece); budget < 0 && len(page) > 0 {
			break
		}
		page = append(page, room.NewOutput(streamOrder[passed%2], offset, piece))
		data, offset = data[len(piece):], offset+int64(len(piece))
	}
	return page, offset, changes.err
}

func readAt(path string, offset, n int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	data := make([]byte, n)
	_, err = io.ReadFull(io.NewSectionReader(f, offset, n), data)
	return data, err
}

// encodedSize is an upper bound on a piece's size as a room.Output in JSON.
func encodedSize(piece []byte) int {
	const envelope, escaped = 80, len(`\u0000`)
	if !utf8.Valid(piece) {
		return envelope + len(piece)*escaped + len(piece)*4/3
	}
	size := envelope + len(piece)
	for _, b := range piece {
		switch {
		case b == '\n', b == '\r', b == '\t', b == '"', b == '\\':
			size++
		case b == 0xa8, b == 0xa9: // the ends of U+2028 and U+2029, which are escaped
			size += escaped - len("\u2028")
		case b < ' ':
			size += escaped - 1
		}
	}
	return size
}

// changeList reads the offsets on demand, since a job can change streams millions of times.
type changeList struct {
	file  *os.File
	count int
	err   error
}

func openChanges(path string) (*changeList, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &changeList{}, nil
	}
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return &changeList{file: f, count: int(info.Size() / changeSize)}, nil
}

func (l *changeList) at(i int) int64 {
	var number [changeSize]byte
	if _, err := l.file.ReadAt(number[:], int64(i)*changeSize); err != nil {
		l.err = err
	}
	return int64(binary.BigEndian.Uint64(number[:]))
}

func (l *changeList) close() { _ = l.file.Close() }
