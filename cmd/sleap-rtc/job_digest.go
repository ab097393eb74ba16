package main

import (
	"slices"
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
	stdout, stderr streamEnd
}

// streamEnd has the last lines of one stream.
type streamEnd struct {
	lines safetext.Lines
	last  []string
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
	for _, line := range stream.lines.Add(out.Bytes()) {
		if note, ours := strings.CutPrefix(line, "sleap-rtc: "); ours {
			notes = append(notes, note)
		} else if strings.TrimSpace(line) != "" {
			stream.last = lastOf(append(stream.last, line), lastLines)
		}
	}
	return notes
}

// takeLast returns the last lines, once. Those of stderr have the traceback, so they come last and are never pushed out.
func (d *digest) takeLast() []string {
	last := slices.Concat(d.stdout.last, d.stdout.lines.Flush(), d.stderr.last, d.stderr.lines.Flush())
	*d = digest{}
	return lastOf(last, lastLines)
}

func lastOf(lines []string, n int) []string { return lines[max(len(lines)-n, 0):] }
