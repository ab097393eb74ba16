package files

import (
	"io/fs"
	"path/filepath"
	"strconv"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Stat describes a file or folder.
func (t *Tree) Stat(path string) (room.StatReply, error) {
	return t.Describe(room.StatRequest{Path: path})
}

// Describe is [Tree.Stat] that can add the details.
func (t *Tree) Describe(request room.StatRequest) (room.StatReply, error) {
	located, info, err := t.Locate(request.Path)
	if err == nil && info == nil {
		err = failure(request.Path, fs.ErrNotExist)
	}
	if err != nil {
		return room.StatReply{}, err
	}
	reply := room.StatReply{Path: located, Entry: DescribeAt(filepath.Base(located), located, info)}
	if !request.Details {
		reply.Details = room.Details{}
	}
	return reply, nil
}

// EntryOf describes a file or folder, with its details.
func EntryOf(name string, info fs.FileInfo) room.Entry {
	e := room.Entry{Name: name, Dir: info.IsDir(), Modified: info.ModTime().UnixMilli()}
	e.Details = room.Details{Traits: traitsOf(info.Mode()), Stamp: settledStamp(info)}
	if !e.Dir {
		e.Size = info.Size()
	}
	if !utf8.ValidString(name) {
		quoted := strconv.Quote(name)
		e.Name = quoted[1 : len(quoted)-1]
		e.NotUTF8 = true
	}
	return e
}
