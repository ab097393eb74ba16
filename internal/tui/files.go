package tui

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/transfer"
)

// browser is the way that the user has come through the worker's folders. With an
// empty trail it shows the mounts.
type browser struct {
	trail    []*folder
	mountAt  int
	opened   bool
	loading  context.CancelFunc
	transfer string // the progress of the one download that may run
}

type folder struct {
	room.ListReply
	at int
}

func (b *browser) top() *folder {
	if len(b.trail) == 0 {
		return nil
	}
	return b.trail[len(b.trail)-1]
}

func (f *folder) pathOf(e room.Entry) string { return strings.TrimSuffix(f.Path, "/") + "/" + e.Name }

func (b *browser) stopLoading() {
	if b.loading != nil {
		b.loading()
	}
}

// open lists a folder and puts it at this depth of the trail.
func (u *UI) open(s *session, path string, depth int) {
	b, load := &s.files, within(s.ctx)
	b.stopLoading()
	b.opened, b.loading = true, load.cancel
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
	f := b.top()
	if f == nil {
		mounts := s.welcome.Worker.Mounts
		b.mountAt = u.move(key, b.mountAt, len(mounts))
		if len(mounts) > 0 && (key == "enter" || key == "right") {
			u.open(s, mounts[b.mountAt].Path, 0)
		}
		return
	}
	f.at = u.move(key, f.at, len(f.Entries))
	switch {
	case key == "left" || key == "backspace" || key == "esc":
		b.stopLoading()
		b.trail = b.trail[:len(b.trail)-1]
	case key == "r":
		u.open(s, f.Path, len(b.trail)-1)
	case len(f.Entries) > 0:
		u.pressOnEntry(s, key, f.Entries[f.at], f.pathOf(f.Entries[f.at]))
	}
}

func (u *UI) pressOnEntry(s *session, key string, e room.Entry, path string) {
	switch {
	case e.Dir && (key == "enter" || key == "right"):
		u.open(s, path, len(s.files.trail))
	case key == "d":
		u.download(s, path, e.Name, false)
	case key == "D":
		u.question = "Download " + e.Name + " and replace local files that differ?"
		u.yes = func() { u.download(s, path, e.Name, true) }
	}
}

func (u *UI) download(s *session, remote, name string, force bool) {
	// The worker chose the name, so it must not choose the place.
	if name == "." || name != filepath.Base(name) || !filepath.IsLocal(name) {
		u.fail(fmt.Errorf("%q cannot be the name of a file here", name))
		return
	}
	if s.files.transfer != "" {
		u.say("wait for the download that is running")
		return
	}
	s.files.transfer = "downloading " + name
	u.start(s.ctx, func(ctx context.Context) error {
		moved, err := transfer.Get(ctx, s.client, remote, filepath.Join(u.downloadDir, name), transfer.Options{
			Force: force,
			OnProgress: func(done, total int64) {
				u.apply(ctx, func() { s.files.transfer = fmt.Sprintf("downloading %s of %s: %s", size(done), size(total), name) })
			},
		})
		u.apply(ctx, func() {
			s.files.transfer = ""
			if err == nil {
				u.say("saved %s", moved.Path)
			}
		})
		return err
	})
}

func size(n int64) string { return humanize.IBytes(uint64(max(n, 0))) }
