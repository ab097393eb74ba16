package tui

import (
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (u *UI) press(key string) {
	s := u.session
	if u.question != "" {
		u.question = ""
		if key == "y" {
			u.onYes()
		}
		return
	}
	u.notice = notice{}
	switch {
	case s.list.typing:
		s.list.typeKey(key)
	case key == "tab":
		u.tab = (u.tab + 1) % tabCount
	case key == "shift+tab":
		u.tab = (u.tab + tabCount - 1) % tabCount
	case key == "1" || key == "2" || key == "3":
		u.tab = tab(key[0] - '1')
	case key == "r" && s.status == client.Lost:
		u.switchTo(s.client.Info().Again(s.options), s.welcome.Worker.Name)
	case u.tab == jobsTab:
		u.pressInJobs(s, key)
	case u.tab == filesTab:
		u.pressInFiles(s, key)
	default:
		u.pressInWorkers(key)
	}
	if u.tab == filesTab && !s.files.opened {
		u.openFolder(s, ".", 0)
	}
}

// moveCursor returns where a key takes the cursor of a list of n.
func (u *UI) moveCursor(key string, at, n int) int {
	page := max(1, u.height/2)
	switch key {
	case "up", "k":
		at--
	case "down", "j":
		at++
	case "pgup":
		at -= page
	case "pgdown":
		at += page
	case "home":
		at = 0
	case "end":
		at = n - 1
	}
	return clamp(at, n)
}

func (u *UI) pressInJobs(s *session, key string) {
	switch {
	case key == "/":
		s.list.typing = true
	case key == "o":
		s.list.nextOrder()
	case key == "left" && s.list.batch != nil:
		u.leaveBatch(s)
	default:
		u.ensureSelection(s)
		if at := s.selected(); at >= 0 {
			u.pressOnJob(s, at, key)
		}
	}
}

func (u *UI) pressOnJob(s *session, at int, key string) {
	v, rows := s.job, s.list.rows()
	job := rows[at]
	switch {
	case key == "right" && job.Batch != nil:
		u.openBatch(s, job)
	case key == "s":
		u.askToEnd(s, job, "Stop", "and keep what it has", room.TypeJobStop)
	case key == "c":
		u.askToEnd(s, job, "Cancel", "at once", room.TypeJobCancel)
	case key == "enter" || key == "esc":
		v.zoomed = key == "enter" && !v.zoomed
	case v.zoomed || slices.Contains([]string{"pgup", "pgdown", "home", "end"}, key):
		last := max(len(v.lines)-1, 0)
		v.scrolledUp = last - u.moveCursor(key, last-v.scrolledUp, len(v.lines))
	default:
		if to := u.moveCursor(key, at, len(rows)); to != at {
			u.selectJob(s, rows[to])
		}
	}
}

func (u *UI) pressInWorkers(key string) {
	u.workerCursor = u.moveCursor(key, u.workerCursor, len(u.workers))
	if key != "enter" || len(u.workers) == 0 {
		return
	}
	chosen := u.workers[u.workerCursor]
	options := u.options
	// A name outlasts a worker's restart, but only an id is sure to be unique.
	options.Worker = chosen.Name
	if slices.ContainsFunc(u.workers, func(w client.Listing) bool { return w.Name == chosen.Name && w.ID != chosen.ID }) {
		options.Worker = chosen.ID
	}
	u.switchTo(options, chosen.Name)
}
