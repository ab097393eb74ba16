package people

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// Beside its list, a machine notes whom it has seen: a worker the people, and
// a holder of the secret the workers. These notes do not travel, and admit or refuse nobody.

type sighting struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	At      int64  `json:"at"`
	// JobPrefix starts the ids of a worker's jobs.
	JobPrefix string `json:"jobPrefix,omitempty"`
}

func (l *List) keys() folder { return folder{path: filepath.Join(l.own.path, "keys-seen")} }

func (l *List) workersOf(room string) folder {
	return folder{path: filepath.Join(l.own.path, "workers-seen", hashed(room))}
}

func hashed(name string) string {
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%x", sum[:12])
}

// note leaves alone a sighting that is younger than every.
func (f folder) note(s sighting, now time.Time, every time.Duration) error {
	file := hashed(s.Name) + recordSuffix
	before, ok := f.sighting(file)
	if ok && before.JobPrefix == s.JobPrefix && now.Sub(time.UnixMilli(before.At)).Abs() < every {
		return nil
	}
	s.Version = recordVersion
	s.At = now.UnixMilli()
	return f.writeJSON(file, s)
}

func (f folder) sighting(file string) (s sighting, ok bool) {
	text, err := textfile.Read(filepath.Join(f.path, file), maxRecord)
	ok = err == nil && json.Unmarshal([]byte(text), &s) == nil
	return s, ok && s.Version == recordVersion
}

func (f folder) sightings() map[string]int64 {
	seen := map[string]int64{}
	files, _ := f.names() // Without the notes, nobody has been seen.
	for file := range files {
		if s, ok := f.sighting(file); ok {
			seen[s.Name] = s.At
		}
	}
	return seen
}

// SawKey notes, to the minute, that a grant's key is in use.
func (l *List) SawKey(g Grant, now time.Time) error {
	return l.keys().note(sighting{Name: g.ID}, now, time.Minute)
}

// KeysSeen returns when each key was last in use here, by the id of its grant.
func (l *List) KeysSeen() map[string]int64 { return l.keys().sightings() }

// SawWorker notes, to the day, that a worker of a room holds the secret.
func (l *List) SawWorker(room, name, jobPrefix string, now time.Time) error {
	return l.workersOf(room).note(sighting{Name: name, JobPrefix: jobPrefix}, now, 24*time.Hour)
}

// OwnerOf returns the name of the worker, seen lately, whose jobs have such ids. It is empty if there is none.
func (l *List) OwnerOf(room, jobID string, now time.Time) string {
	for _, name := range l.WorkersSeen(room, now) {
		s, ok := l.workersOf(room).sighting(hashed(name) + recordSuffix)
		if ok && s.JobPrefix != "" && strings.HasPrefix(jobID, s.JobPrefix) {
			return name
		}
	}
	return ""
}

// WorkersSeen returns the names of the room's workers that were seen lately, and forgets the others.
func (l *List) WorkersSeen(room string, now time.Time) (names []string) {
	f := l.workersOf(room)
	for name, at := range f.sightings() {
		if now.Sub(time.UnixMilli(at)) < workerMemory {
			names = append(names, name)
		} else {
			_ = os.Remove(filepath.Join(f.path, hashed(name)+recordSuffix)) // It is passed over anyway.
		}
	}
	slices.Sort(names)
	return names
}
