package jobs

import (
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// checkDisk refuses a job whose results could not be saved, and warns a training that has little room.
func checkDisk(p *runner.Plan) error {
	disk, err := files.DiskOf(resultsOf(p))
	if err != nil {
		return nil //nolint:nilerr // A disk that tells no size may have any amount of room.
	}
	free, least := humanize.Bytes(uint64(disk.FreeBytes)), p.Spec.Kind.MinFree()
	if disk.FreeBytes < least {
		const format = "the job was not started, as the worker's disk is full: %s has %s free, and the results need at least %s"
		return room.Errorf(room.CodeFailed, format, disk.Path, free, humanize.Bytes(uint64(least))).WithHint(room.MakeRoomHint)
	}
	if p.Spec.Kind == room.JobTrain && disk.FreeBytes < room.LowDisk {
		p.Sleap.Warnings = append(p.Sleap.Warnings, "only "+free+" are free in "+disk.Path+", and the checkpoints may not fit")
	}
	return nil
}

// resultsOf returns the folder that a job writes to.
func resultsOf(p *runner.Plan) string {
	switch {
	case p.Batch != nil:
		return p.Batch.Results
	case p.Sleap == nil:
		return p.Dir
	case p.Sleap.Train == nil && p.Sleap.Track.Output != "":
		return filepath.Dir(p.Sleap.Track.Output)
	}
	return p.Sleap.Results
}
