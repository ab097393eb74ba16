package stage

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/awake"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// coarsestTime is the step in which FAT keeps a file's time.
const coarsestTime = 2 * time.Second

// digest is [sleap.Digest], but does not read files that it has read before and that have not changed.
func (s *Stager) digest(ctx context.Context, list []sleap.UploadFile) (string, error) {
	defer awake.Hold()()
	facts := stampsOf(list)
	if facts == nil {
		return sleap.Digest(ctx, list)
	}
	if known := transfer.Recall(s.Memory, facts...); known != "" {
		return known, nil
	}
	sum, err := sleap.Digest(ctx, list)
	if err == nil && slices.Equal(facts, stampsOf(list)) {
		transfer.Note(s.Memory, sum, facts...)
	}
	return sum, err
}

// stampsOf returns what is different once one of the files has changed, or nil if there is no such thing.
func stampsOf(list []sleap.UploadFile) []string {
	facts := []string{"digest"}
	for _, file := range list {
		info, err := os.Stat(file.Path)
		if err != nil {
			return nil
		}
		stamp := files.EntryOf("", info).Stamp
		// Windows and FAT give no stamps. Footage is not edited in place, so its size and time stand in.
		if stamp == "" && (sleap.IsVideo(file.Path) || sleap.IsImage(file.Path)) && time.Since(info.ModTime()) > coarsestTime {
			stamp = fmt.Sprint(info.Size(), " ", info.ModTime().UnixNano())
		}
		if stamp == "" {
			return nil
		}
		facts = append(facts, file.Path, file.Name, stamp)
	}
	return facts
}

// sameContent compares a file of this machine with one of the worker, and reads each only once it has changed.
func (v *survey) sameContent(ctx context.Context, local, remote string) bool {
	info, err := os.Stat(local)
	if err != nil {
		return false
	}
	var there room.StatReply
	err = v.Client.Call(ctx, room.TypeStat, room.StatRequest{Path: remote, Details: true}, &there)
	if err != nil || !info.Mode().IsRegular() || !sameShape(info, there) {
		return false
	}
	facts := []string{"worker's digest", v.worker.Hostname, there.Path, there.Stamp}
	theirs := room.RangeReply{SHA256: transfer.Recall(v.Memory, facts...)}
	if theirs.SHA256 == "" {
		if v.Client.Call(ctx, room.TypeFileHash, room.Range{Path: remote, Length: there.Size}, &theirs) != nil {
			return false
		}
		if there.Stamp != "" {
			transfer.Note(v.Memory, fmt.Sprintf("%.64s", theirs.SHA256), facts...)
		}
	}
	ours, err := v.digest(ctx, []sleap.UploadFile{{Path: local}})
	return err == nil && ours == theirs.SHA256
}
