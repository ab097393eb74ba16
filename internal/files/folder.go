package files

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// folder reads the entries of an open folder.
type folder struct {
	*os.File
	place place
	// drives are the names in it at which others are mounted.
	drives []string
}

// ReadDir is [os.File.ReadDir], except that it does not wait for a drive which is mounted in the folder.
func (f *folder) ReadDir(most int) (entries []fs.DirEntry, err error) {
	if len(f.drives) == 0 {
		return f.File.ReadDir(most)
	}
	names, err := f.Readdirnames(most)
	for _, name := range names {
		child := f.place.child(name)
		lstat := func() (fs.FileInfo, error) { return child.root.Lstat(child.rel) }
		var info fs.FileInfo
		if slices.Contains(f.drives, name) {
			info, _ = drive.Glance(lstat, child.path)
			info = cmp.Or[fs.FileInfo](info, silentDrive(name))
		} else {
			info, _ = lstat() // What has just gone is left out.
		}
		if info != nil {
			entries = append(entries, fs.FileInfoToDirEntry(info))
		}
	}
	return entries, err
}

func (p place) openDir() (*folder, error) {
	f, info, err := p.open()
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		_ = f.Close()
		return nil, room.Errorf(room.CodeBadRequest, "%s is not a folder", p.path)
	}
	return &folder{File: f, place: p, drives: drive.MountedIn(p.path)}, nil
}

// readDir returns up to most entries, in no order.
func (p place) readDir(most int) ([]fs.DirEntry, error) {
	f, err := p.openDir()
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	entries, err := f.ReadDir(most)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return entries, err
}

// silentDrive is all that is known of a drive which does not answer: its name.
type silentDrive string

func (d silentDrive) Name() string     { return string(d) }
func (silentDrive) Size() int64        { return 0 }
func (silentDrive) Mode() fs.FileMode  { return fs.ModeDir | 0o755 }
func (silentDrive) ModTime() time.Time { return time.UnixMilli(0) }
func (silentDrive) IsDir() bool        { return true }
func (silentDrive) Sys() any           { return nil }
