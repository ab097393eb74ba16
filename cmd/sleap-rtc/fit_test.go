package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTheRunsOfASweepFitAndCanBeToldApart(t *testing.T) {
	const width = 80
	ends := []string{"0.001_batch-size_2", "0.001_batch-size_4", "0.0001_batch-size_2", "0.1_backbone_幅広"}
	var rows []joblist.Row
	for _, end := range ends {
		job := room.Job{ID: "job_1a2b3c4d", State: room.Succeeded, By: "user1", Summary: "train centroid on labels.v003.slp"}
		rows = append(rows, joblist.Row{WorkerJob: client.WorkerJob{Job: job, Worker: "gpu1"}, RunName: "mice_topdown_lr_" + end})
	}
	rows[0].RunName = "mice_topdown_with_a_long_name_lr_" + ends[0]
	table := jobTable(rows)
	fitTable(table, width, cuttableColumns, droppableFor(rows))
	run := slices.Index(table[0], "RUN")
	for i, row := range table[1:] {
		if line := strings.Join(row, "  "); ansi.StringWidth(line) > width {
			t.Errorf("%q is wider than %d", line, width)
		}
		if end := ends[i][len(ends[i])-12:]; !strings.HasPrefix(row[run], "mice") || !strings.HasSuffix(row[run], end) {
			t.Errorf("the run is shown as %q, want its start and %q", row[run], end)
		}
	}
}
