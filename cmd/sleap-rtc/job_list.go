package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func jobsCommand() *cli.Command {
	return &cli.Command{
		Name:      "jobs",
		Usage:     "list the jobs of the room's workers, newest first",
		ArgsUsage: "[JOB]",
		Description: "With a job, lists that one, or the videos of that batch. " +
			"A training has its best validation loss @ the epoch,\n" +
			"sleap-nn's evaluation, and the settings in which it differs from the other runs of its models.\n" +
			"A tracking has its frames, the share with an animal, animals in a frame, mean score, missing points and tracks.",
		Flags: append([]cli.Flag{
			&cli.StringSliceFlag{
				Name:  "state",
				Usage: "only jobs in this `STATE`, such as running or failed; several may be given",
			},
			&cli.StringFlag{
				Name:  "match",
				Usage: "only jobs with all these `WORDS` in their name, command, worker or differences",
			},
			&cli.StringFlag{Name: "sort", Usage: "the `ORDER`: newest, loss, name, time or worker", DefaultText: "newest"},
			&cli.UintFlag{
				Name:        "limit",
				Aliases:     []string{"n"},
				Base:        10,
				Usage:       "only the first `N` jobs; 0 shows all",
				DefaultText: "all, or what fits the terminal",
			},
			switchFlag("wide", "show every column whole, however narrow the terminal is"),
		}, clientFlags()...),
		Action: listJobs,
	}
}

func listJobs(c *cli.Context) error {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	query, err := jobQuery(c)
	if err != nil {
		return err
	}
	jobs, err := listedJobs(c)
	if err != nil {
		return err
	}
	rows := query.Rows(jobs, time.Now().UnixMilli())
	if len(rows) == 0 {
		notef("no jobs")
		return nil
	}
	shown := rows[:rowsShown(c, len(rows))]
	if c.Bool("json") {
		return printList(c, shown, nil, nil)
	}
	table := jobTable(shown)
	var dropped []string
	if width, _ := terminalSize(); width > 0 && !c.Bool("wide") {
		dropped = fitTable(table, width, cuttableColumns, droppableFor(shown))
	}
	err = printTable(table)
	if len(shown) < len(rows) {
		notef("%d more; -n 0 shows all", len(rows)-len(shown))
	}
	if len(dropped) > 0 {
		notef("--wide shows %d more columns", len(dropped))
	}
	return err
}

// A narrow terminal loses these columns first, and the ends of those cells.
var (
	droppableColumns = []string{
		"EXIT", "TRACKS", "MISSING", "ANIMALS", "FRAMES", "BY", "WORKER", "EVALUATION", "SCORE", "TIME",
		"DIFFERS IN", "SUBMITTED", "BEST LOSS", "WITH ANIMAL", "RUN",
	}
	cuttableColumns = []string{"COMMAND", "DIFFERS IN", "EVALUATION", "BEST LOSS", "RUN", "WARNING", "STATE"}
)

// droppableFor gives up the command first where every job has a run's name, which says more.
func droppableFor(rows []joblist.Row) []string {
	if slices.ContainsFunc(rows, func(r joblist.Row) bool { return r.RunName == "" }) {
		return droppableColumns
	}
	return append([]string{"COMMAND"}, droppableColumns...)
}

// rowsShown keeps the first rows, which are the newest, from scrolling out of a terminal.
func rowsShown(c *cli.Context, all int) int {
	const otherLines = 4 // The heading, two notes and the prompt.
	_, height := terminalSize()
	switch limit := c.Uint("limit"); {
	case limit > 0:
		return int(min(limit, uint(all)))
	case c.IsSet("limit") || c.Bool("json") || height <= otherLines:
		return all
	}
	return min(height-otherLines, all)
}

func jobTable(rows []joblist.Row) [][]string {
	header := []string{"JOB", "STATE", "EXIT", "SUBMITTED", "TIME", "WORKER", "BY"}
	var extra []func(joblist.Row) string
	for _, column := range slices.Concat(runColumns, numberColumns) {
		if slices.ContainsFunc(rows, func(r joblist.Row) bool { return column.cell(r) != "" }) {
			header = append(header, column.heading)
			extra = append(extra, column.cell)
		}
	}
	table := [][]string{append(header, "COMMAND")}
	for _, r := range rows {
		cells := jobCells(r.WorkerJob)
		for _, cell := range extra {
			cells = append(cells, cmp.Or(cell(r), "-"))
		}
		table = append(table, append(cells, r.Summary))
	}
	return table
}

// jobColumn is shown when some job has a value for it.
type jobColumn struct {
	heading string
	cell    func(joblist.Row) string
}

var runColumns = []jobColumn{
	{"RUN", func(r joblist.Row) string { return r.RunName }},
	{"BEST LOSS", joblist.Row.Best},
	{"EVALUATION", joblist.Row.Evaluation},
	{"DIFFERS IN", joblist.Row.Differs},
}

func jobQuery(c *cli.Context) (joblist.Query, error) {
	query := joblist.Query{Words: c.String("match"), Order: joblist.Order(c.String("sort"))}
	if query.Order != "" && !slices.Contains(joblist.Orders, query.Order) {
		return query, usagef(c, "--sort is one of %v, not %q", joblist.Orders, clipIfLong(c.String("sort")))
	}
	// The videos of a batch keep their own order.
	if query.Order == "" && c.Args().First() == "" {
		query.Order = joblist.Newest
	}
	for _, word := range splitLists(c.StringSlice("state")...) {
		if !slices.Contains(room.JobStates, room.JobState(word)) {
			return query, usagef(c, "--state is one of %v, not %q", room.JobStates, clipIfLong(word))
		}
		query.States = append(query.States, room.JobState(word))
	}
	return query, nil
}

func listedJobs(c *cli.Context) (jobs []client.WorkerJob, err error) {
	if name := c.Args().First(); name != "" {
		id, err := jobID(c, name)
		if err != nil {
			return nil, err
		}
		err = withJob(c, id, withoutEvents, func(cl *client.Client) error {
			jobs, err = cl.JobOrMembers(c.Context, id)
			return err
		})
		return jobs, err
	}
	opts, err := clientOptions(c)
	if err != nil {
		return nil, err
	}
	return roomJobs(c, opts, func(err error) { warnf("%v", err) })
}

func roomJobs(c *cli.Context, opts client.Options, skipped func(error)) ([]client.WorkerJob, error) {
	opts.Quiet = true
	return client.RoomJobs(c.Context, opts, func(o client.Options) (*client.Client, error) { return connectWith(c, o) }, skipped)
}

func jobCells(j client.WorkerJob) []string {
	exit, took := "-", "-"
	if j.ExitCode != nil {
		exit = strconv.Itoa(*j.ExitCode)
	}
	if j.Started != 0 {
		took = j.RunTime(time.Now()).Round(time.Second).String()
	}
	submitted := time.UnixMilli(j.Created).Format("Jan 02 15:04")
	return []string{j.ID, stateWithReason(j.Job), exit, submitted, took, j.Worker, j.By}
}

// saysWhyItWaits is also true of a batch that has started, and whose next videos Slurm does not run yet.
func saysWhyItWaits(job room.Job) bool {
	return job.Reason != "" && (job.State == room.Queued || (job.State == room.Running && job.Batch != nil))
}

func stateWithReason(job room.Job) string {
	switch {
	case job.Stall() != nil:
		return fmt.Sprintf("%s (%s)", job.State, job.Stall().Brief())
	case job.Batch != nil && job.Batch.Stalled > 0:
		return fmt.Sprintf("%s (%d/%d, %d with no progress)", job.State, job.Batch.Succeeded, job.Batch.Total, job.Batch.Stalled)
	case saysWhyItWaits(job):
		return fmt.Sprintf("%s (%s)", job.State, job.Reason)
	case job.Batch != nil:
		return fmt.Sprintf("%s (%d/%d)", job.State, job.Batch.Succeeded, job.Batch.Total)
	case job.EndedBy != "" && (job.State == room.Stopped || job.State == room.Cancelled):
		return fmt.Sprintf("%s (by %s)", job.State, job.EndedBy)
	case job.Skipped:
		return fmt.Sprintf("%s (before)", job.State)
	}
	return string(job.State)
}
