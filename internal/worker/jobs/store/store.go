// Package store reads and writes the JSON files in a job's folder.
package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

// Version covers everything in a job's folder. Fields have been added since the
// first release, and none has changed its meaning.
const Version = 1

// maxBytes bounds a file. A plan with the largest configs and includes has 16 MiB of text.
const maxBytes = 64 << 20

// slack is the room that [WriteRoomy] leaves for a file to grow.
const slack = 2 << 10

// Write replaces a file atomically. It does not wait for the disk: a killed
// worker loses nothing by that, and a short job would take many times as long.
func Write(path string, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if len(data) >= maxBytes {
		return fmt.Errorf("%s would be over the limit of %d MiB", path, maxBytes>>20)
	}
	return replace(path, append(data, '\n'))
}

// WriteRoomy is [Write] for a file that must take its next content on a full
// disk too. It ends the file in blank space, and at need writes over it in place.
func WriteRoomy(path string, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if err = replace(path, padded(data, len(data)+slack)); err == nil {
		return nil
	}
	info, missing := os.Stat(path)
	if missing != nil || info.Size() <= int64(len(data)) {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(padded(data, int(info.Size())))
	return errors.Join(err, f.Close())
}

func padded(data []byte, size int) []byte {
	return append(append(data, bytes.Repeat([]byte{' '}, size-len(data)-1)...), '\n')
}

func replace(path string, data []byte) error {
	if err := os.WriteFile(path+".new", data, 0o600); err != nil {
		_ = os.Remove(path + ".new")
		return err
	}
	return portable.Rename(path+".new", path)
}

// Read reads a file of ours, unless it is of a later format.
func Read(path string, value any) error {
	return (&Folder{Dir: filepath.Dir(path)}).Read(filepath.Base(path), value)
}

// Read is [Read] for one of the folder's files.
func (f *Folder) Read(name string, value any) error {
	path := filepath.Join(f.Dir, name)
	file, err := f.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if file.Size() > maxBytes {
		return fmt.Errorf("%s is over the limit of %d MiB", path, maxBytes>>20)
	}
	data := make([]byte, file.Size())
	if _, err := io.ReadFull(file, data); err != nil {
		return err
	}
	var head struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	if head.Version != Version {
		const format = "%s has format version %d, and this sleap-rtc reads version %d; update sleap-rtc"
		return fmt.Errorf(format, path, head.Version, Version)
	}
	return json.Unmarshal(data, value)
}
