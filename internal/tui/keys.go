package tui

import (
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
)

func (u *UI) press(key string) {
	s := u.session
	if u.question != "" {
		u.question = ""
		if key == "y" {
			u.yes()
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
		u.open(s, ".", 0)
	}
}

// move returns where a key takes the cursor of a list of n.
func (u *UI) move(key string, at, n int) int {
	page := max(1, u.height/2)
	step := map[string]int{"up": -1, "k": -1, "down": 1, "j": 1, "pgup": -page, "pgdown": page, "home": -n, "end": n}[key]
	return clamp(at+step, n)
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
		u.selectAny(s)
		if at := s.selected(); at >= 0 {
			u.pressOnJob(s, at, key)
		}
	}
}

func (u *UI) pressOnJob(s *session, at int, key string) {
	v, rows := s.job, s.list.rows()
	job := rows[at]
	c := s.list.sourceOf(job).client
	switch {
	case key == "right" && job.Batch != nil:
		u.openBatch(s, job)
	case key == "s":
		u.askToEnd(s, job, "Stop", "and keep what it has", c.Stop)
	case key == "c":
		u.askToEnd(s, job, "Cancel", "at once", c.Cancel)
	case key == "enter" || key == "esc":
		v.zoomed = key == "enter" && !v.zoomed
	case v.zoomed || slices.Contains([]string{"pgup", "pgdown", "home", "end"}, key):
		last := max(len(v.lines)-1, 0)
		v.back = last - u.move(key, last-v.back, len(v.lines))
	default:
		if to := u.move(key, at, len(rows)); to != at {
			u.selectJob(s, rows[to])
		}
	}
}

func (u *UI) pressInWorkers(key string) {
	u.workerAt = u.move(key, u.workerAt, len(u.workers))
	if key != "enter" || len(u.workers) == 0 {
		return
	}
	chosen, options := u.workers[u.workerAt], u.options
	// A name outlasts a worker's restart, but only an id is sure to be unique.
	options.Worker = chosen.Name
	if slices.ContainsFunc(u.workers, func(w client.Listing) bool { return w.Name == chosen.Name && w.ID != chosen.ID }) {
		options.Worker = chosen.ID
	}
	u.switchTo(options, chosen.Name)
}
