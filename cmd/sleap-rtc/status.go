package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name:        "status",
		Usage:       "show each worker's GPUs with their jobs, its queue and its free disk",
		Description: "The times that are left are estimates. With --json there is one line for each worker.",
		Flags:       clientFlags(),
		Action:      showStatus,
	}
}

func showStatus(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	opts, err := clientOptions(c)
	if err != nil {
		return err
	}
	opts.Quiet = true
	workers, err := client.RoomStatus(c.Context, opts,
		func(o client.Options) (*client.Client, error) { return connectWith(c, o) },
		func(err error) { warnf("%v", err) })
	if err != nil {
		return err
	}
	slices.SortStableFunc(workers, func(a, b client.WorkerStatus) int { return cmp.Compare(a.Worker, b.Worker) })
	for i, status := range workers {
		if c.Bool("json") {
			err = printJSON(status)
		} else {
			if i > 0 {
				resultf("")
			}
			err = printStatus(status)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func printStatus(status client.WorkerStatus) error {
	resultf("%s", joblist.StatusTitle(status))
	for _, table := range joblist.StatusTables(status) {
		resultf("")
		if err := printTable(table); err != nil {
			return err
		}
	}
	return nil
}
