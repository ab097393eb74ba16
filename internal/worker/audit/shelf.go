package audit

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const (
	version    = 1
	fileSuffix = ".jsonl"
)

// stored is one line of a file.
type stored struct {
	Version int `json:"version"`
	room.AuditEntry
}

// shelf is a row of numbered files, of which the newest are kept.
type shelf struct {
	dir, name string
	fileBytes int64
	// file is the newest, once it has been written to. It is used under the log's lock.
	file *os.File
}

func newShelf(dir, name string) *shelf { return &shelf{dir: dir, name: name, fileBytes: fileBytes} }

func (s *shelf) path(number int) string {
	return filepath.Join(s.dir, fmt.Sprintf("%s-%08d%s", s.name, number, fileSuffix))
}

// numbers returns those of the files, newest first.
func (s *shelf) numbers() (numbers []int, err error) {
	files, err := os.ReadDir(s.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, file := range files {
		text := strings.TrimSuffix(strings.TrimPrefix(file.Name(), s.name+"-"), fileSuffix)
		if n, err := strconv.Atoi(text); err == nil {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	slices.Reverse(numbers)
	return numbers, err
}

func (s *shelf) add(line []byte) error {
	if s.file != nil {
		if info, err := s.file.Stat(); err != nil || info.Size() >= s.fileBytes {
			s.close()
		}
	}
	if s.file == nil {
		if err := s.open(); err != nil {
			return err
		}
	}
	_, err := s.file.Write(append(line, '\n'))
	if err != nil {
		s.close()
	}
	return err
}

// open goes on with the newest file, or if that is full starts the next and removes the oldest.
func (s *shelf) open() error {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	numbers, err := s.numbers()
	if err != nil {
		return err
	}
	number := 1
	if len(numbers) > 0 {
		number = numbers[0]
	}
	if info, err := os.Stat(s.path(number)); err == nil && info.Size() >= s.fileBytes {
		number++
	}
	for _, old := range numbers {
		if old <= number-keptFiles {
			_ = os.Remove(s.path(old)) // The next file tries again.
		}
	}
	file, err := os.OpenFile(s.path(number), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	if err := endLine(file); err != nil {
		return errors.Join(err, file.Close())
	}
	s.file = file
	return nil
}

// endLine keeps a line that a crash or a full disk has cut from spoiling the next.
func endLine(file *os.File) error {
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return err
	}
	var last [1]byte
	if _, err := file.ReadAt(last[:], info.Size()-1); err != nil || last[0] == '\n' {
		return err
	}
	_, err = file.WriteString("\n")
	return err
}

func (s *shelf) close() {
	if s.file != nil {
		_ = s.file.Close() // Each write has reported its own failure.
		s.file = nil
	}
}

func decode(line []byte) (room.AuditEntry, bool) {
	var entry stored
	if json.Unmarshal(line, &entry) != nil || entry.Version != version {
		return room.AuditEntry{}, false
	}
	return entry.AuditEntry, true
}

// read returns a file's entries, newest first. One that has just been removed has none.
func (s *shelf) read(number int) (entries []room.AuditEntry, err error) {
	data, err := os.ReadFile(s.path(number))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for line := range bytes.Lines(data) {
		if entry, ok := decode(line); ok {
			entries = append(entries, entry)
		}
	}
	slices.Reverse(entries)
	return entries, err
}

// firstSeq is 0 if it is not known.
func (s *shelf) firstSeq(number int) int64 {
	file, err := os.Open(s.path(number))
	if err != nil {
		return 0
	}
	defer func() { _ = file.Close() }()
	line, _ := bufio.NewReader(file).ReadBytes('\n')
	entry, _ := decode(line)
	return entry.Seq
}

// lastSeq is 0 if it is not known.
func (s *shelf) lastSeq() int64 {
	numbers, _ := s.numbers()
	for _, number := range numbers {
		if entries, _ := s.read(number); len(entries) > 0 {
			return entries[0].Seq
		}
	}
	return 0
}
