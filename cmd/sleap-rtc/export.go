package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

func exportFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "export", Usage: "also make each video's table in this `FORMAT`: csv, h5, or both as csv,h5"}
}

// exportFormats names each format once, in a fixed order.
func exportFormats(c *cli.Context) ([]string, error) {
	var formats []string
	for _, word := range splitLists(c.StringSlice("export")...) {
		formats = append(formats, strings.ToLower(word))
	}
	slices.Sort(formats)
	formats = slices.Compact(formats)
	var faults sleap.Faults
	faults.Exports(formats)
	switch {
	case len(faults.List) > 0:
		return nil, usagef(c, "--export: %s", faults.List[0].Message)
	case c.IsSet("export") && len(formats) == 0:
		return nil, usagef(c, "--export needs a format: csv or h5")
	}
	return formats, nil
}

// exportEnded makes the tables of a job, or of a batch's videos, as far as they are tracked.
// One that fails holds back no other, and is counted in unexported.
func exportEnded(c *cli.Context, cl *client.Client, id string, formats []string) (unexported, err error) {
	jobs, err := cl.JobOrMembers(c.Context, id)
	if err != nil {
		return nil, err
	}
	var ids []string
	for _, job := range jobs {
		if job.State.Ended() && slices.ContainsFunc(job.Steps, room.Step.HasPredictions) {
			ids = append(ids, job.ID)
		}
	}
	if len(ids) == 0 {
		return nil, fault.New(fault.Failed, "job %s has no predictions to export", id).
			Hint("tables are made of a tracking that has ended")
	}
	failed := 0
	err = cl.Export(c.Context, ids, formats, func(id, failure string) {
		if failure != "" {
			failed++
			warnf("%s: %s", id, failure)
		}
	})
	if failed > 0 {
		unexported = fault.New(fault.Failed, "%d of %d videos were not exported", failed, len(ids))
	}
	return unexported, err
}
