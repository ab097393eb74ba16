package room

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func appendText(t rapid.TB, l *Log, text string) int64 {
	rev, err := l.Append(OutputEvent("job", NewOutput(Stdout, 0, []byte(text))))
	if err != nil {
		t.Fatal(err)
	}
	return rev
}

func drain(t rapid.TB, c *Cursor, most int) (events []Event, ok bool) {
	for range most {
		frame, _, ok := c.Next()
		if frame == nil {
			return events, ok
		}
		var e Event
		if err := Decode(frame, &e); err != nil {
			t.Fatal(err)
		}
		events = append(events, e)
	}
	return events, true
}

// A reader that disconnects at random sees each event once and in order, and is
// told of a gap exactly when it has missed one. rapid prints the seed of a
// failure, which -rapid.seed replays.
func TestReplayOverRandomDisconnects(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		capacity := rapid.IntRange(1, 20).Draw(t, "capacity")
		l := NewLog(capacity, LogBytes)
		start, _ := l.Revs()
		newest, lastSeen := start, start
		cursor, _ := l.Follow(nil)
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				for range rapid.IntRange(1, 12).Draw(t, "events") {
					newest = appendText(t, l, strconv.FormatInt(newest+1-start, 10))
				}
			},
			"disconnect": func(*rapid.T) { cursor = nil },
			"reconnect": func(t *rapid.T) {
				var gap bool
				cursor, gap = l.Follow(&lastSeen)
				if missed := newest-lastSeen > int64(capacity); gap != missed {
					t.Fatalf("gap is %v, %d events behind with room for %d", gap, newest-lastSeen, capacity)
				}
				lastSeen = max(lastSeen, newest-int64(capacity))
			},
			"read": func(t *rapid.T) {
				if cursor == nil {
					t.Skip("not connected")
				}
				behind, most := newest-lastSeen, rapid.IntRange(1, 30).Draw(t, "most")
				events, ok := drain(t, cursor, most)
				if ok != (behind <= int64(capacity)) || (ok && len(events) != min(int(behind), most)) {
					t.Fatalf("%d behind: got %d events, ok %v", behind, len(events), ok)
				}
				for _, e := range events {
					lastSeen++
					if e.Rev != lastSeen || e.Text != strconv.FormatInt(lastSeen-start, 10) {
						t.Fatalf("got rev %d with %q, want rev %d", e.Rev, e.Text, lastSeen)
					}
				}
			},
		})
	})
}

func TestLogKeepsTheLast5000(t *testing.T) {
	l := NewLog(LogEvents, LogBytes)
	for i := range 5001 {
		if _, gap := l.Follow(new(int64(0))); gap {
			t.Fatalf("a gap after %d events", i)
		}
		appendText(t, l, strconv.Itoa(i))
	}
	cursor, gap := l.Follow(new(int64(0)))
	events, _ := drain(t, cursor, 10000)
	if !gap || len(events) != 5000 || events[0].Text != "1" {
		t.Fatalf("gap %v, %d events from %q", gap, len(events), events[0].Text)
	}
}

func TestLogIsBoundedInBytes(t *testing.T) {
	sample := NewLog(LogEvents, LogBytes)
	appendText(t, sample, "x")
	const frameSize = 16 << 20 / 64
	text := strings.Repeat("x", frameSize-sample.bytes+1)

	l := NewLog(LogEvents, LogBytes)
	for range 64 {
		appendText(t, l, text)
	}
	if _, gap := l.Follow(new(int64(0))); gap {
		t.Fatal("a gap after 16 MiB")
	}
	// The oldest event makes room for all of this one but a byte.
	appendText(t, l, text+"x")
	if _, gap := l.Follow(new(int64(0))); !gap || len(l.frames) != 63 {
		t.Fatalf("one byte over: gap %v, %d events", gap, len(l.frames))
	}
	if _, err := l.Append(FileEvent("a", new(strings.Repeat("x", MaxFrame)))); !HasCode(err, CodeTooLarge) {
		t.Fatalf("an event over the frame limit: %v", err)
	}
}

func TestRevsAcrossARestart(t *testing.T) {
	old := appendText(t, NewLog(10, LogBytes), "before")
	time.Sleep(time.Millisecond)
	l := NewLog(10, LogBytes)
	if rev := appendText(t, l, "after"); rev <= old {
		t.Fatalf("rev went from %d to %d", old, rev)
	}
	for _, lastSeen := range []int64{old, old + time.Hour.Microseconds()} {
		cursor, gap := l.Follow(&lastSeen)
		if events, _ := drain(t, cursor, 10); !gap || len(events) != 1 {
			t.Errorf("from another run's rev: gap %v, %d events", gap, len(events))
		}
	}
}

func TestProjectRevFollowsFileChangesOnly(t *testing.T) {
	l := NewLog(10, LogBytes)
	start, _ := l.Revs()
	appendText(t, l, "x")
	if _, project := l.Revs(); project != start {
		t.Fatal("output moved project.rev")
	}
	rev, _ := l.Append(FileEvent("notes.md", new("")))
	appendText(t, l, "x")
	if _, project := l.Revs(); project != rev {
		t.Fatalf("project.rev is %d, want %d", project, rev)
	}
}
