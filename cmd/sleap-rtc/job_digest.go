package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// lastLines of sleap-nn's output are shown after a failure.
const lastLines = 20

func fullLogFlag() cli.Flag {
	return switchFlag("full-log", "on a terminal too, show all that sleap-nn prints")
}

// digest keeps sleap-nn's output off a terminal, where it would bury the progress.
type digest struct {
	stdout, stderr safetext.Lines
	last           []string
}

// comesFromSleapNN is false for a batch, whose output is a line for each video.
func comesFromSleapNN(kind room.JobKind) bool {
	switch kind {
	case room.JobTrain, room.JobTrack:
		return true
	case room.JobRun, room.JobBatch:
	}
	return false
}

// add returns the worker's own notes, which are still to be shown.
func (d *digest) add(out room.Output) (notes []string) {
	stream := &d.stdout
	if out.Stream == room.Stderr {
		stream = &d.stderr
	}
	for _, line := range stream.Add(out.Bytes()) {
		if note, ours := strings.CutPrefix(line, "sleap-rtc: "); ours {
			notes = append(notes, note)
		} else if strings.TrimSpace(line) != "" {
			d.last = append(d.last[max(len(d.last)-lastLines+1, 0):], line)
		}
	}
	return notes
}

// takeLast returns the last lines, once.
func (d *digest) takeLast() []string {
	last := append(append(d.last, d.stdout.Flush()...), d.stderr.Flush()...)
	d.last = nil
	return last
}
