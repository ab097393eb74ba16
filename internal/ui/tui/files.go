package tui

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// browser is the state of the Files tab.
type browser struct {
	// trail has the folders that the user has entered. While it is empty the mounts are shown.
	trail          []*folder
	mountCursor    int
	opened         bool // whether the first folder has been asked for
	cancelLoading  context.CancelFunc
	downloadStatus string // the progress of the one download that may run
}

type folder struct {
	room.ListReply
	cursor int
}

func (b *browser) currentFolder() *folder {
	if len(b.trail) == 0 {
		return nil
	}
	return b.trail[len(b.trail)-1]
}

func (f *folder) pathOf(e room.Entry) string { return strings.TrimSuffix(f.Path, "/") + "/" + e.Name }

func (b *browser) stopLoading() {
	if b.cancelLoading != nil {
		b.cancelLoading()
	}
}

// openFolder lists a folder and puts it at this depth of the trail.
func (u *UI) openFolder(s *session, path string, depth int) {
	b := &s.files
	b.stopLoading()
	load := newScope(s.ctx)
	b.opened = true
	b.cancelLoading = load.cancel
	u.start(load.ctx, func(ctx context.Context) error {
		list, err := s.client.List(ctx, path)
		if err == nil {
			u.apply(ctx, func() { b.trail = append(b.trail[:depth], &folder{ListReply: list}) })
		}
		return err
	})
}

func (u *UI) pressInFiles(s *session, key string) {
	b := &s.files
	f := b.currentFolder()
	if f == nil {
		mounts := s.welcome.Worker.Mounts
		b.mountCursor = u.moveCursor(key, b.mountCursor, len(mounts))
		if len(mounts) > 0 && (key == "enter" || key == "right") {
			u.openFolder(s, mounts[b.mountCursor].Path, 0)
		}
		return
	}
	f.cursor = u.moveCursor(key, f.cursor, len(f.Entries))
	switch {
	case key == "left" || key == "backspace" || key == "esc":
		b.stopLoading()
		b.trail = b.trail[:len(b.trail)-1]
	case key == "r":
		u.openFolder(s, f.Path, len(b.trail)-1)
	case len(f.Entries) > 0:
		u.pressOnEntry(s, key, f.Entries[f.cursor], f.pathOf(f.Entries[f.cursor]))
	}
}

func (u *UI) pressOnEntry(s *session, key string, e room.Entry, path string) {
	switch {
	case e.Dir && (key == "enter" || key == "right"):
		u.openFolder(s, path, len(s.files.trail))
	case key == "d":
		u.download(s, path, e.Name, false)
	case key == "D":
		u.question = "Download " + e.Name + " and replace local files that differ?"
		u.onYes = func() { u.download(s, path, e.Name, true) }
	}
}

func (u *UI) download(s *session, remote, name string, force bool) {
	// The worker chose the name, so it must not choose the place.
	if transfer.CheckName(name) != nil {
		u.showError(fmt.Errorf("%q cannot be the name of a file here", name))
		return
	}
	if s.files.downloadStatus != "" {
		u.showNotice("wait for the download that is running")
		return
	}
	s.files.downloadStatus = "downloading " + name
	u.start(s.ctx, func(ctx context.Context) error {
		moved, err := transfer.Get(ctx, s.client, remote, filepath.Join(u.downloadDir, name), transfer.Options{
			Force:  force,
			Within: filepath.Clean(u.downloadDir),
			OnProgress: func(done, total int64) {
				status := fmt.Sprintf("downloading %s of %s: %s", formatSize(done), formatSize(total), name)
				u.apply(ctx, func() { s.files.downloadStatus = status })
			},
		})
		u.apply(ctx, func() {
			s.files.downloadStatus = ""
			if err == nil {
				u.showNotice("saved %s", moved.Path)
			}
		})
		return err
	})
}

func formatSize(n int64) string { return humanize.IBytes(uint64(max(n, 0))) }
