package tui

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"charm.land/lipgloss/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// View implements tea.Model.
func (u *UI) View() tea.View {
	u.mu.Lock()
	defer u.mu.Unlock()
	view := tea.NewView(strings.Join(u.screen(), "\n"))
	view.AltScreen = true
	return view
}

func (u *UI) screen() []string {
	if u.width < minWidth || u.height < minHeight {
		return []string{"Too small; q quits."}
	}
	footer := u.footer()
	height := u.height - 2 - len(footer)
	body := fitHeight(u.drawTab(height), height)
	lines := slices.Concat([]string{u.connection(), u.tabs()}, body, footer)
	for i, line := range lines {
		lines[i] = fitWidth(line, u.width)
	}
	return lines
}

func (u *UI) drawTab(height int) []string {
	switch u.tab {
	case jobsTab:
		return u.drawJobs(height)
	case filesTab:
		return u.drawFiles(height)
	default:
		return u.drawWorkers(height)
	}
}

// connection puts the state first, where no name can push it off the screen.
func (u *UI) connection() string {
	s := u.session
	info := s.client.Info()
	state := paint(good, "● connected") + " " + paint(warn, "unverified")
	switch {
	case s.status == client.Reconnecting:
		state = paint(warn, "◌ Reconnecting…")
	case s.status == client.Lost:
		state = paint(bad, "○ Lost connection — r to retry")
	case info.Verified:
		state = paint(good, "● connected, verified")
	case info.Legacy:
		state += paint(warn, ", legacy mode")
	}
	if s.welcome.Role == room.ReadOnly {
		state += paint(warn, ", read-only")
	}
	place := paint(bold, info.Worker.Name) + paint(faint, " in ") + paint(plain, u.options.Room)
	return state + paint(faint, " · "+info.Path+" · ") + place
}

func (u *UI) tabs() string {
	var line string
	for i, name := range []string{"Jobs", "Files", "Workers"} {
		style := plain
		if tab(i) == u.tab {
			style = chosen.Bold(true)
		}
		line += paint(style, fmt.Sprintf(" %d %s ", i+1, name))
	}
	var names []string
	for _, peer := range u.session.welcome.Peers {
		names = append(names, peer.Name)
	}
	if len(names) > 0 {
		line += paint(faint, "  here: "+strings.Join(names, ", "))
	}
	return line
}

func (u *UI) footer() []string {
	message := paint(accent, u.session.files.downloadStatus)
	switch {
	case u.question != "":
		return []string{paint(warn.Bold(true), u.question), paint(faint, "y yes · any other key no")}
	case u.session.list.typing:
		return []string{paint(accent, "filter: "+u.session.list.query.Words+"▏"), paint(faint, "enter keep · esc clear")}
	case u.notice.failed:
		message = paint(bad, u.notice.text)
	case u.notice.text != "":
		message = paint(accent, u.notice.text)
	}
	lines := strings.Split(lipgloss.Wrap(message, u.width, ""), "\n")
	keys := [tabCount]string{
		u.jobKeys(),
		"↑↓ move · enter open · ← back · d download · D replace · r reload",
		"↑↓ move · enter connect",
	}[u.tab]
	return append(lines[:min(len(lines), 3)], paint(faint, "q quit · "+keys))
}

func placeholder(text string) []string { return []string{"", paint(faint, " "+text)} }

func (u *UI) drawFiles(height int) []string {
	b := &u.session.files
	mounts := u.session.welcome.Worker.Mounts
	f := b.currentFolder()
	if f == nil {
		title := rule(paint(bold, "mounts"), u.width)
		return append([]string{title}, mountTable(mounts, b.mountCursor).draw(u.width, height-1)...)
	}
	lines := []string{rule(paint(bold, f.Path), u.width)}
	if len(f.Entries) == 0 {
		return append(lines, placeholder("This folder is empty.")...)
	}
	return append(lines, f.table().draw(u.width, height-1)...)
}

func mountTable(mounts []room.Mount, cursor int) table {
	return table{
		headings: []string{"LABEL", "PATH"},
		widths:   []int{16},
		rows:     len(mounts),
		cursor:   cursor,
		row:      func(i int) ([]string, lipgloss.Style) { return []string{mounts[i].Label, mounts[i].Path}, accent },
	}
}

func (f *folder) table() table {
	return table{
		headings: []string{"SIZE", "MODIFIED", "NAME"},
		widths:   []int{9, 17},
		rows:     len(f.Entries),
		cursor:   f.cursor,
		row: func(i int) ([]string, lipgloss.Style) {
			e := f.Entries[i]
			modified := time.UnixMilli(e.Modified).Format("2006-01-02 15:04")
			if e.Dir {
				return []string{"", modified, e.Name + "/"}, accent
			}
			return []string{formatSize(e.Size), modified, e.Name}, plain
		},
	}
}

func (u *UI) drawWorkers(height int) []string {
	if u.relayErr != nil {
		return placeholder("No list of workers: " + u.relayErr.Error())
	}
	if len(u.workers) == 0 {
		return placeholder("The relay lists no worker in this room.")
	}
	current := u.session.client.Info().Worker.ID
	workers := table{
		headings: []string{"", "WORKER", "STATUS", "RUNNING", "QUEUED", "GPU"},
		widths:   []int{1, 20, 10, 7, 6},
		rows:     len(u.workers),
		cursor:   u.workerCursor,
		row: func(i int) ([]string, lipgloss.Style) {
			w := u.workers[i]
			mark := ""
			if w.ID == current {
				mark = "●"
			}
			gpu := w.GPU
			if w.GPUMemoryMB > 0 {
				gpu += ", " + formatSize(int64(w.GPUMemoryMB)<<20)
			}
			return []string{mark, w.Name, w.Status, strconv.Itoa(w.Running), strconv.Itoa(w.Queued), gpu}, plain
		},
	}
	lines := workers.draw(u.width, max(height/3, 3))
	return append(lines, u.drawStatus(height-len(lines))...)
}
