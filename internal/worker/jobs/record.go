package jobs

import (
	"fmt"
	"os"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

// The files that the worker keeps in a job's folder. Package runner has the others.
const (
	recordFile  = "job.json"
	outputFile  = "output"
	streamsFile = "streams"
	epochsFile  = "epochs.jsonl"
)

// record is what a restarted worker knows of a job.
type record struct {
	Version int `json:"version"`
	// Seq orders the jobs of a worker, or the members of a batch, whatever the clock does.
	Seq int64 `json:"seq"`
	// Key recognises a repeat of the request that made the job.
	Key string   `json:"key,omitempty"`
	Job room.Job `json:"job"`
	// Slurm and Retries are as submitted.
	Slurm   room.SlurmRequest `json:"slurm,omitzero"`
	Retries int               `json:"retries,omitempty"`
	// Cancelled is set once a client has asked for the job's end.
	Cancelled bool `json:"cancelled,omitempty"`

	// Cards has the UUIDs of the GPUs that the job was last given.
	Cards []string `json:"cards,omitempty"`
	// Cardless says that sleap-nn was shown none of the worker's GPUs.
	Cardless bool `json:"cardless,omitempty"`

	// SlurmID is set once the cluster has the job.
	SlurmID      string `json:"slurmId,omitempty"`
	SlurmCluster string `json:"slurmCluster,omitempty"`
	// For a video of a batch, ArrayDir is the folder of its submission. Task is the
	// index of its task there, and After counts the videos that the task tracks first.
	ArrayDir string `json:"arrayDir,omitempty"`
	Task     int    `json:"task,omitempty"`
	After    int    `json:"after,omitempty"`
	// ArrayWidth is set by earlier releases, whose tasks had one video each and ran so many at once.
	ArrayWidth int `json:"arrayWidth,omitempty"`
	// FalseStarts counts the tasks that ended without starting on the job.
	FalseStarts int `json:"falseStarts,omitempty"`
	// InputBytes is the size of a member's video.
	InputBytes int64 `json:"inputBytes,omitempty"`

	// Skew is how far the job's output is ahead of the offsets in its runner's
	// journal, and EarlierEpochs how many epochs earlier runners finished.
	Skew          int64 `json:"skew,omitempty"`
	EarlierEpochs int   `json:"earlierEpochs,omitempty"`

	// BatchKey lets the same command join a batch. Closed is the state in which
	// a batch that takes no more videos will end.
	BatchKey string        `json:"batchKey,omitempty"`
	Closed   room.JobState `json:"closed,omitempty"`
}

// sharesTask reports whether the job is a video in a task of the cluster that may have others.
func (rec record) sharesTask() bool { return rec.ArrayDir != "" && rec.ArrayWidth == 0 }

// clearPlace forgets where the job was in the cluster.
func (rec *record) clearPlace() {
	rec.SlurmID = ""
	rec.SlurmCluster = ""
	rec.ArrayDir = ""
	rec.Task = 0
	rec.After = 0
	rec.ArrayWidth = 0
}

func readRecord(files *store.Folder, id string) (record, error) {
	var rec record
	if err := files.Read(recordFile, &rec); err != nil {
		return rec, err
	}
	if rec.Job.ID != id || (rec.Job.Kind == room.JobBatch) != (rec.Job.Batch != nil) {
		return rec, fmt.Errorf("%s holds the record of another job", files.Dir)
	}
	onDisk := files.Size(outputFile)
	if lost := rec.Job.OutputSize - onDisk; lost > 0 && rec.Job.State.Ended() {
		rec.Job.Warnings = append(rec.Job.Warnings, lossWarning(lost))
	}
	rec.Job.OutputSize = onDisk
	return rec, nil
}

func lossWarning(lost int64) string {
	return humanize.Bytes(uint64(lost)) + " of the output were lost, as the worker's disk was full"
}

func openAppend(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
}

// appendWhole adds data to a file of this size on a network drive, or leaves the file as it was.
// Such a drive reports a full quota only when the file is flushed, and then drops what was written.
func appendWhole(f *os.File, size int64, data []byte) (int, error) {
	_, err := f.Write(data)
	if err == nil {
		err = f.Sync()
	}
	if err != nil {
		_ = f.Truncate(size) // The next try does so again.
		return 0, err
	}
	return len(data), nil
}
