package jobs

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
)

// summarizeLocked compares the videos of a batch that is about to end, and writes their numbers beside the results.
func (b *batch) summarizeLocked() {
	status := b.snapshot().Batch
	if status.Succeeded == 0 {
		return
	}
	videos := make([]room.Job, len(b.members))
	for i, member := range b.members {
		videos[i] = member.snapshot()
	}
	for i, doubt := range nn.DoubtsAmong(videos) {
		b.members[i].updateQuietly(func(rec *record) { rec.Job.Steps[0].Doubt = doubt })
		videos[i] = b.members[i].snapshot()
	}
	var counts room.BatchStatus
	for _, video := range videos {
		countMember(&counts, video, 1)
	}

	path, err := drive.Do(context.Background(), func() (string, error) {
		path := filepath.Join(status.Results, sleap.SummaryFile)
		if !sleap.SummaryMayReplace(path, videos) {
			path = filepath.Join(status.Results, sleap.OtherSummaryFile(b.id))
		}
		return path, replaceFile(path, filepath.Join(status.Results, "."+b.id), sleap.Summary(videos))
	}, status.Results)
	b.updateQuietly(func(rec *record) {
		rec.Job.Batch.Doubtful = counts.Doubtful
		if err == nil {
			rec.Job.Batch.Summary = path
		} else {
			rec.Job.Warnings = append(rec.Job.Warnings, "the summary was not written: "+err.Error())
		}
	})
}

// replaceFile leaves the whole new file or the old one, and follows no link at either name.
func replaceFile(path, temporary string, data []byte) error {
	_ = os.Remove(temporary) // A worker that was killed may have left it.
	f, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err := errors.Join(err, f.Close()); err != nil {
		_ = os.Remove(temporary)
		return err
	}
	return portable.Rename(temporary, path)
}
