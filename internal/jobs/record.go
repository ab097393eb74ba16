package jobs

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// The files in a job's folder.
const (
	recordFile  = "job.json"
	outputFile  = "output"
	streamsFile = "streams"
	epochsFile  = "epochs.jsonl"
)

// formatVersion covers everything in a job's folder.
const formatVersion = 1

// record is what a restarted worker knows of a job.
type record struct {
	Version int `json:"version"`
	// Seq orders the jobs of a worker, whatever its clock does.
	Seq int64 `json:"seq"`
	// Key recognises a repeat of the request that made the job.
	Key string   `json:"key,omitempty"`
	Job room.Job `json:"job"`
	// SlurmID is set once the cluster has the job, and Cancelled once it is to end there.
	SlurmID   string `json:"slurmId,omitempty"`
	Cancelled bool   `json:"cancelled,omitempty"`
}

// writeJSON replaces a file atomically. It does not wait for the disk: a killed
// worker loses nothing by that, and a short job would take many times as long.
func writeJSON(path string, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", append(data, '\n'), 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// readJSON reads a file of ours, unless it is of a later format.
func readJSON(path string, value any) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var head struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	if head.Version != formatVersion {
		return fmt.Errorf("%s has format version %d, and this sleap-rtc reads version %d; update sleap-rtc", path, head.Version, formatVersion)
	}
	return json.Unmarshal(data, value)
}

func readRecord(dir string) (record, error) {
	var rec record
	if err := readJSON(filepath.Join(dir, recordFile), &rec); err != nil {
		return rec, err
	}
	if rec.Job.ID != filepath.Base(dir) {
		return rec, fmt.Errorf("%s holds the record of another job", dir)
	}
	rec.Job.OutputSize = 0
	if info, err := os.Stat(filepath.Join(dir, outputFile)); err == nil {
		rec.Job.OutputSize = info.Size()
	}
	return rec, nil
}

func openAppend(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
}
