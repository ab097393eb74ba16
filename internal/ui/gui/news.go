package gui

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// news is what SLEAP's windows show of us: a status at their bottom, and notices in boxes.
type news struct {
	mu     sync.Mutex
	status string
	// notices have not been shown yet.
	notices []string
	// changed is closed at the next change.
	changed chan struct{}
}

func (n *news) change(apply func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	apply()
	if n.changed != nil {
		close(n.changed)
		n.changed = nil
	}
}

func (n *news) setStatus(text string) { n.change(func() { n.status = text }) }

// setFirstStatus gives way to what a job has said.
func (n *news) setFirstStatus(text string) {
	n.change(func() {
		if n.status == "" {
			n.status = text
		}
	})
}

func (n *news) addNotice(text string) {
	n.change(func() {
		n.notices = append(n.notices, text)
		n.notices = n.notices[max(len(n.notices)-maxNotices, 0):]
	})
}

// stream serves a process that has a window, until ctx ends.
func (n *news) stream(ctx context.Context, to *caller) {
	for {
		n.mu.Lock()
		status, notices := n.status, n.notices
		n.notices = nil
		if n.changed == nil {
			n.changed = make(chan struct{})
		}
		changed := n.changed
		n.mu.Unlock()

		if status != "" {
			to.send(reply{Status: "sleap-rtc: " + safetext.Line(status)})
		}
		for _, notice := range notices {
			to.send(reply{Notice: notice})
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

// notify says something on the terminal, and in a box.
func (s *session) notify(lines ...string) {
	for _, line := range lines {
		s.Notef("%s", line)
	}
	s.box(lines)
}

func (s *session) box(lines []string) {
	var safe []string
	for _, line := range lines {
		safe = append(safe, safetext.Line(line))
	}
	s.news.addNotice(strings.Join(safe, "\n\n"))
}

// explain words a failure as the commands do, but for somebody who is in SLEAP.
func explain(err error) []string {
	lines := []string{"error: " + err.Error()}
	var refusal *room.Error
	if errors.As(err, &refusal) {
		for _, f := range refusal.Faults {
			lines = append(lines, f.Message)
		}
	}
	for _, hint := range portable.HintsOf(err) {
		lines = append(lines, "hint: "+hint)
	}
	for i, line := range lines {
		lines[i] = inSleapsWords(line)
	}
	return lines
}
