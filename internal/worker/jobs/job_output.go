package jobs

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// output adds what the runner wrote at this offset of its journal, less what the job already has.
// Past the limit the output is dropped and the job goes on: its result is worth more than its log.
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

// outputEnds notes a gap if the job has less than the total that its runner wrote.
func (j *job) outputEnds(total int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.cutOff == "" && j.rec.Job.OutputSize <= j.queue.maxOutput {
		j.noteGap(total)
	}
}

// noteGap adds a warning if the job lacks output before this offset.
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

// notice adds a line from the worker to the job's stderr.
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
	j.queue.tenure.ensure()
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
		reply.Output, reply.Next, err = readOutput(j.files, offset, saved, budget)
	}
	return reply, err
}
