package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func jobsCommand() *cli.Command {
	return &cli.Command{
		Name:        "jobs",
		Usage:       "list the jobs of the room's workers, newest first",
		ArgsUsage:   "[ID]",
		Description: "With an id, lists that job, or the videos of that batch.",
		Flags: append([]cli.Flag{
			&cli.StringSliceFlag{Name: "state", Usage: "only jobs in this `STATE`, such as running or failed; several may be given"},
		}, clientFlags()...),
		Action: listJobs,
	}
}

func listJobs(c *cli.Context) error {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	var states []room.JobState
	for _, word := range splitLists(c.StringSlice("state")...) {
		if !slices.Contains(room.JobStates, room.JobState(word)) {
			return usagef(c, "--state is one of %v, not %q", room.JobStates, echo(word))
		}
		states = append(states, room.JobState(word))
	}
	jobs, err := listedJobs(c)
	if err != nil {
		return err
	}
	jobs = slices.DeleteFunc(jobs, func(j client.WorkerJob) bool { return len(states) > 0 && !slices.Contains(states, j.State) })
	if len(jobs) == 0 {
		notef("no jobs")
		return nil
	}
	return printList(c, jobs, []string{"JOB", "STATE", "EXIT", "SUBMITTED", "TIME", "WORKER", "BY", "COMMAND"}, jobRow)
}

func listedJobs(c *cli.Context) (jobs []client.WorkerJob, err error) {
	if id := c.Args().First(); id != "" {
		err = withJob(c, id, quiet, func(cl *client.Client) error {
			jobs, err = cl.JobOrMembers(c.Context, id)
			return err
		})
		return jobs, err
	}
	opts, err := clientOptions(c)
	if err != nil {
		return nil, err
	}
	opts.Quiet = true
	jobs, err = client.RoomJobs(c.Context, opts,
		func(o client.Options) (*client.Client, error) { return connectWith(c, o) },
		func(err error) { warnf("%v", err) })
	slices.SortStableFunc(jobs, func(a, b client.WorkerJob) int { return cmp.Compare(b.Created, a.Created) })
	return jobs, err
}

func jobRow(j client.WorkerJob) []string {
	exit, took := "-", "-"
	if j.ExitCode != nil {
		exit = strconv.Itoa(*j.ExitCode)
	}
	if j.Started != 0 {
		took = time.UnixMilli(cmp.Or(j.Ended, time.Now().UnixMilli())).Sub(time.UnixMilli(j.Started)).Round(time.Second).String()
	}
	return []string{j.ID, stateWithReason(j.Job), exit, time.UnixMilli(j.Created).Format("Jan 02 15:04"), took, j.Worker, j.By, j.Summary}
}

func stateWithReason(job room.Job) string {
	switch {
	case job.State == room.Queued && job.Reason != "":
		return fmt.Sprintf("%s (%s)", job.State, job.Reason)
	case job.Batch != nil:
		return fmt.Sprintf("%s (%d/%d)", job.State, job.Batch.Succeeded, job.Batch.Total)
	case job.Skipped:
		return fmt.Sprintf("%s (before)", job.State)
	}
	return string(job.State)
}
