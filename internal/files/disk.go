package files

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// DiskOf measures the file system that has a folder, or would have it once it is made.
// It fails where the file system tells no size, as some FUSE mounts do.
// So it does where the answer takes long.
func DiskOf(dir string) (room.Disk, error) {
	return drive.Glance(func() (room.Disk, error) {
		// Lustre may answer everything else and leave this waiting, so one call for each folder is enough.
		if since, waiting := disksAsked.LoadOrStore(dir, time.Now()); !waiting {
			defer disksAsked.Delete(dir)
		} else if time.Since(since.(time.Time)) > time.Second {
			return room.Disk{}, fmt.Errorf("the disk of %s does not tell its size", dir)
		}
		return measureDisk(dir)
	}, dir)
}

// disksAsked has when each folder's disk was asked, until it answers.
var disksAsked sync.Map

func measureDisk(dir string) (room.Disk, error) {
	existing := dir
	free, total, err := diskSpace(existing)
	for errors.Is(err, fs.ErrNotExist) && existing != filepath.Dir(existing) {
		existing = filepath.Dir(existing)
		free, total, err = diskSpace(existing)
	}
	if err == nil && total == 0 {
		err = errors.ErrUnsupported
	}
	if err != nil {
		return room.Disk{}, fmt.Errorf("cannot measure the disk of %s: %w", dir, err)
	}
	return room.Disk{
		Path:       dir,
		FreeBytes:  int64(min(free, math.MaxInt64)),
		TotalBytes: int64(min(total, math.MaxInt64)),
	}, nil
}

// Disks measures the working folder and then the other mounts. It leaves out those that cannot be measured.
func (t *Tree) Disks() []room.Disk {
	dirs := []string{t.dir}
	for _, mount := range t.mounts {
		if mount.Path != t.dir {
			dirs = append(dirs, mount.Path)
		}
	}
	disks := []room.Disk{}
	for _, dir := range dirs {
		if disk, err := DiskOf(dir); err == nil {
			disks = append(disks, disk)
		}
	}
	return disks
}
