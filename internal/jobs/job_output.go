package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// output takes what the runner wrote at an offset of its own count, less what the
// job already has. Past the limit the job goes on unheard: its result is worth more than its log.
func (j *job) output(offset int64, stream string, data []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.cutOff != "" || j.rec.Job.OutputSize > j.queue.maxOutput {
		return
	}
	if j.out.heldBytes >= j.queue.maxHeld {
		if !j.dropping {
			j.notice("the worker's disk is full; the job goes on, and its output is dropped until there is room")
		}
		j.dropping = true
		return
	}
	j.dropping = false
	j.noteGap(offset)
	known := j.rec.Job.OutputSize - (offset + j.rec.Skew)
	data = data[min(known, int64(len(data))):]
	fits := min(int64(len(data)), max(j.queue.maxOutput-j.rec.Job.OutputSize, 0))
	j.append(stream, data[:fits])
	if fits < int64(len(data)) {
		j.cutOff = fmt.Sprintf("output past the limit of %s was dropped", humanize.IBytes(uint64(j.queue.maxOutput)))
		j.notice(j.cutOff + "; write large results to a file")
	}
}

// outputEnds takes the runner's count of all its output.
func (j *job) outputEnds(total int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.cutOff == "" && j.rec.Job.OutputSize <= j.queue.maxOutput {
		j.noteGap(total)
	}
}

// noteGap says so if the job lacks output before this offset.
func (j *job) noteGap(offset int64) {
	lost := offset + j.rec.Skew - j.rec.Job.OutputSize
	if lost <= 0 {
		return
	}
	j.rec.Skew -= lost
	if len(j.rec.Job.Warnings) <= maxWarnings {
		j.rec.Job.Warnings = append(j.rec.Job.Warnings, lossWarning(lost))
	}
	j.notice(lossWarning(lost))
}

// notice puts a line of the worker's among the job's.
func (j *job) notice(text string) {
	line := []byte("\nsleap-rtc: " + text + "\n")
	j.append(room.Stderr, line)
	j.rec.Skew += int64(len(line))
	j.saveOrRemember()
	j.log().Warn(text)
}

func (j *job) append(stream string, data []byte) {
	if len(data) == 0 {
		return
	}
	j.rememberUnsaved(j.out.write(stream, data))
	size := &j.rec.Job.OutputSize
	for len(data) > 0 {
		piece := firstPiece(data)
		j.announce(room.OutputEvent(j.id, room.NewOutput(stream, *size, piece)))
		data = data[len(piece):]
		*size += int64(len(piece))
	}
}

// readOutput returns the job, and a page of its output from the disk or from what waits for it.
func (j *job) readOutput(offset int64, budget int) (reply room.OutputReply, err error) {
	j.mu.Lock()
	reply.Job = j.copyRecord().Job
	saved := j.out.saved
	if offset >= saved {
		reply.Output, reply.Next = j.out.readHeld(offset, budget)
	}
	j.mu.Unlock()
	switch {
	case offset < 0 || offset > reply.Job.OutputSize:
		return reply, badOffset(offset)
	case offset < saved:
		reply.Output, reply.Next, err = readOutput(j.dir, offset, saved, budget)
	}
	return reply, err
}

// rememberUnsaved has the queue try again after a write that failed, as on a full disk.
func (j *job) rememberUnsaved(err error) {
	if err == nil {
		return
	}
	if _, known := j.queue.unsaved.LoadOrStore(j, true); !known {
		j.log().Error("cannot save all of a job; it is kept in memory until there is room", "err", err)
	}
}

// saveAgain writes what could not be written.
func (j *job) saveAgain() {
	j.mu.Lock()
	defer j.mu.Unlock()
	err := errors.Join(j.out.flush(), j.saveEpochs())
	if j.rec.Job.State.Ended() {
		j.out.close()
	}
	if j.recordUnsaved {
		j.saveOrRemember()
	}
	if err == nil && !j.recordUnsaved {
		j.queue.unsaved.Delete(j)
		j.log().Info("saved what the disk had no room for")
	}
}

func (q *Queue) saveAgain() {
	for j := range q.unsaved.Range {
		j.(*job).saveAgain()
	}
}

// tend does the queue's chores until ctx ends.
func (q *Queue) tend(ctx context.Context) {
	tick := time.NewTicker(tendEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-tick.C:
			q.saveAgain()
			q.closeForsakenBatches(now)
		}
	}
}
