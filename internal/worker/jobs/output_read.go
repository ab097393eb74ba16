package jobs

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"sort"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// readOutput returns output from offset on, below size, that takes about budget bytes as JSON.
func readOutput(files *store.Folder, offset, size int64, budget int) ([]room.Output, int64, error) {
	page := []room.Output{}
	if offset >= size {
		return page, offset, nil
	}
	data, err := readAt(files, outputFile, offset, min(size-offset, int64(budget)))
	if err != nil {
		return nil, 0, err
	}
	if offset+int64(len(data)) < size {
		data = data[:proc.Whole(data)]
	}
	changes, err := openChanges(files)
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
		budget -= encodedSize(piece)
		if budget < 0 && len(page) > 0 {
			break
		}
		page = append(page, room.NewOutput(streamOrder[passed%2], offset, piece))
		data, offset = data[len(piece):], offset+int64(len(piece))
	}
	return page, offset, changes.err
}

func readAt(files *store.Folder, name string, offset, n int64) ([]byte, error) {
	f, err := files.Open(name)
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
	file  store.File
	count int
	err   error
}

func openChanges(files *store.Folder) (*changeList, error) {
	f, err := files.Open(streamsFile)
	if errors.Is(err, fs.ErrNotExist) {
		return &changeList{}, nil
	}
	if err != nil {
		return nil, err
	}
	return &changeList{file: f, count: int(f.Size() / changeSize)}, nil
}

func (l *changeList) at(i int) int64 {
	var number [changeSize]byte
	if _, err := l.file.ReadAt(number[:], int64(i)*changeSize); err != nil {
		l.err = err
	}
	return int64(binary.BigEndian.Uint64(number[:]))
}

func (l *changeList) close() {
	if l.file.Closer != nil {
		_ = l.file.Close()
	}
}
