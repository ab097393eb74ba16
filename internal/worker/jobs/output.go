package jobs

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// A job's output is two files. One has the bytes of both streams as they came.
// The other lists the offsets at which the stream changes, starting from stdout,
// as big-endian numbers. A change is written before the bytes that follow it, so
// the two agree wherever the worker is killed.
const changeSize = 8

var streamOrder = [2]string{room.Stdout, room.Stderr}

// outputWriter makes its files when it first needs them.
type outputWriter struct {
	dir string
	// remote says that dir may be on a network drive.
	remote        bool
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
	w.changes = info.Size() / changeSize
	if info.Size()%changeSize != 0 {
		if err := portable.Truncate(w.streams, w.changes*changeSize); err != nil {
			return err
		}
	}
	if w.data, err = openAppend(filepath.Join(w.dir, outputFile)); err != nil || !w.remote {
		return err
	}
	return w.data.Truncate(w.saved) // A write that failed may have left a hole.
}

func (w *outputWriter) appendTo(f *os.File, size int64, data []byte) (int, error) {
	if w.remote {
		return appendWhole(f, size, data)
	}
	return f.Write(data)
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
		_, err = w.appendTo(w.streams, w.changes*changeSize, binary.BigEndian.AppendUint64(nil, uint64(w.saved)))
		w.changes++
	}
	var n int
	if err == nil {
		n, err = w.appendTo(w.data, w.saved, data)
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
