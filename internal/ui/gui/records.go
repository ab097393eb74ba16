package gui

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

const recordVersion = 1

// record remembers a job until its result is where SLEAP looks for it.
type record struct {
	Version int          `json:"version"`
	Room    string       `json:"room"`
	Worker  string       `json:"worker"`
	JobID   string       `json:"jobId"`
	Kind    room.JobKind `json:"kind"`
	Project string       `json:"project"`
	Target  string       `json:"target"`
	// Model names the head that is trained, and Settings go back into its config.
	Model    string         `json:"model,omitempty"`
	Settings sleap.Settings `json:"settings,omitempty"`
	// Cancelled says that the user pressed Cancel, and the worker may not have heard.
	Cancelled bool `json:"cancelled,omitempty"`

	file string
	// stale says that the record is so old that its worker may be gone for good.
	stale bool
	// lock keeps a second launcher from taking the job up.
	lock *flock.Flock
}

func recordsDir(stateDir string) string { return filepath.Join(stateDir, "jobs") }

// create names the file itself, as a job's id comes from the worker.
func (r *record) create(stateDir string) error {
	r.Version = recordVersion
	r.file = filepath.Join(recordsDir(stateDir), room.NewID()+".json")
	if err := os.MkdirAll(filepath.Dir(r.file), 0o700); err != nil {
		return err
	}
	r.take()
	return r.save()
}

// take reports false if another launcher has the record. Where files cannot be locked, nobody has.
func (r *record) take() bool {
	r.lock = flock.New(r.file + ".lock")
	taken, err := r.lock.TryLock()
	return taken || err != nil
}

func (r *record) save() error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return writePrivate(r.file, text)
}

// release leaves the record, if it is still there, to the next launcher.
func (r *record) release() {
	if r.lock == nil {
		return
	}
	_ = r.lock.Close()
	if _, err := os.Stat(r.file); err != nil {
		_ = os.Remove(r.lock.Path())
	}
}

func (r *record) forget() { _ = os.Remove(r.file) }

func readRecord(file string) (*record, error) {
	text, err := textfile.Read(file, maxRecord)
	if err != nil {
		return nil, err
	}
	r := &record{file: file}
	if info, err := os.Stat(file); err == nil {
		r.stale = time.Since(info.ModTime()) > staleDays*24*time.Hour
	}
	if err := json.Unmarshal([]byte(text), r); err != nil {
		return nil, err
	}
	if r.Version != recordVersion {
		return nil, fmt.Errorf("it has version %d, and this sleap-rtc knows %d", r.Version, recordVersion)
	}
	return r, nil
}
