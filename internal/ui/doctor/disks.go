package doctor

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
)

// disk looks at where a worker puts uploads and results.
func (e *examination) disk(s client.WorkerStatus) {
	if len(s.Disks) == 0 {
		e.note(Skip, "disk", "worker %s does not say how much is free", s.Worker)
		return
	}
	disk := s.Disks[0]
	detail := "worker " + s.Worker + " has " + freeIn(disk)
	switch {
	case disk.FreeBytes < room.MinFreeToTrain:
		e.fail("disk", fault.New(fault.Failed, "%s, so it cannot train", detail), room.MakeRoomHint)
	case disk.FreeBytes < room.LowDisk:
		e.warn("disk", detail, room.MakeRoomHint)
	default:
		e.note(OK, "disk", "%s", detail)
	}
}

// ownDisk speaks up only if the folder of this machine's job records and transfer memory is full.
func (e *examination) ownDisk() {
	if disk, err := files.DiskOf(config.StateDir()); err == nil && disk.FreeBytes < room.MinFreeToTrack {
		e.warn("disk", "this machine has "+freeIn(disk)+", where a worker keeps its jobs' records",
			"make room there, or set XDG_STATE_HOME to another folder")
	}
}

func freeIn(disk room.Disk) string {
	return fmt.Sprintf("%s free in %s", humanize.Bytes(uint64(max(disk.FreeBytes, 0))), disk.Path)
}
