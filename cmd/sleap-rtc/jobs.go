package main

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func detachFlag() cli.Flag {
	return &cli.BoolFlag{Name: "detach", Aliases: []string{"d"}, Usage: "print the job's id and leave it running", DisableDefaultText: true}
}

func runCommand() *cli.Command {
	return &cli.Command{
		Name:        "run",
		Usage:       "run a program that the worker allows",
		ArgsUsage:   "-- PROGRAM [ARG...]",
		Description: "Shows the program's output and ends with its exit code. No shell is involved. Ctrl-C leaves the job running.",
		Flags:       slices.Concat([]cli.Flag{detachFlag()}, slurmFlags(), clientFlags()),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 1, c.NArg()); err != nil {
				return err
			}
			slurm, err := slurmRequest(c)
			if err != nil {
				return err
			}
			cl, err := connect(c, preferFree)
			if err != nil {
				return err
			}
			defer cl.Close()
			job, err := runJob(c, cl, room.JobSpec{Kind: room.JobRun, Argv: c.Args().Slice(), Slurm: slurm})
			if err != nil || c.Bool("detach") {
				return err
			}
			return jobOutcome(job)
		},
	}
}

func jobsCommand() *cli.Command {
	return &cli.Command{
		Name:   "jobs",
		Usage:  "list the jobs of the room's workers, newest first",
		Flags:  clientFlags(),
		Action: listJobs,
	}
}

func listJobs(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	opts, err := clientOptions(c)
	if err != nil {
		return err
	}
	opts.Quiet = true
	jobs, err := client.RoomJobs(c.Context, opts,
		func(o client.Options) (*client.Client, error) { return connectWith(c, o) },
		func(err error) { warnf("%v", err) })
	if err != nil {
		return err
	}
	if len(jobs) == 0 {
		notef("no jobs")
		return nil
	}
	slices.SortStableFunc(jobs, func(a, b client.WorkerJob) int { return cmp.Compare(b.Created, a.Created) })
	return printList(c, jobs, []string{"JOB", "STATE", "EXIT", "SUBMITTED", "TIME", "WORKER", "BY", "COMMAND"}, func(j client.WorkerJob) []string {
		exit, took := "-", "-"
		if j.ExitCode != nil {
			exit = strconv.Itoa(*j.ExitCode)
		}
		if j.Started != 0 {
			took = time.UnixMilli(cmp.Or(j.Ended, time.Now().UnixMilli())).Sub(time.UnixMilli(j.Started)).Round(time.Second).String()
		}
		return []string{j.ID, stateWithReason(j.Job), exit, time.UnixMilli(j.Created).Format("Jan 02 15:04"), took, j.Worker, j.By, j.Summary}
	})
}

func stateWithReason(job room.Job) string {
	if job.State == room.Queued && job.Reason != "" {
		return string(job.State) + " (" + job.Reason + ")"
	}
	return string(job.State)
}

func logsCommand() *cli.Command {
	return &cli.Command{
		Name:      "logs",
		Usage:     "show a job's output from its start",
		ArgsUsage: "JOB",
		Flags: append([]cli.Flag{
			&cli.BoolFlag{Name: "follow", Aliases: []string{"f"}, Usage: "go on until the job ends, and end with its exit code", DisableDefaultText: true},
		}, clientFlags()...),
		Action: onJob(func(c *cli.Context, cl *client.Client, id string) error {
			view := newJobView(c)
			defer view.close()
			if !c.Bool("follow") {
				_, err := cl.Logs(c.Context, id, view.follower())
				return err
			}
			job, err := cl.Follow(c.Context, id, view.follower())
			view.close()
			if err != nil {
				return leftRunning(c, cl, job.ID, err)
			}
			return jobOutcome(job)
		}),
	}
}

func stopCommand() *cli.Command {
	return &cli.Command{
		Name:        "stop",
		Usage:       "ask a job to end early",
		Description: "Training ends after the current batch and keeps its checkpoint, and the next model starts. Any other job is interrupted, as by Ctrl-C.",
		ArgsUsage:   "JOB",
		Flags:       clientFlags(),
		Action: onJob(func(c *cli.Context, cl *client.Client, id string) error {
			job, err := cl.Stop(c.Context, id)
			return reportEnding(c, job, "stop", err)
		}),
	}
}

func cancelCommand() *cli.Command {
	return &cli.Command{
		Name:      "cancel",
		Usage:     "end a job and all of its processes",
		ArgsUsage: "JOB",
		Flags:     clientFlags(),
		Action: onJob(func(c *cli.Context, cl *client.Client, id string) error {
			job, err := cl.Cancel(c.Context, id)
			return reportEnding(c, job, "end", err)
		}),
	}
}

// onJob connects to the worker that owns the job named by the one argument.
func onJob(action func(c *cli.Context, cl *client.Client, id string) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		if err := wantArgs(c, 1, 1); err != nil {
			return err
		}
		id := c.Args().First()
		cl, err := connect(c, func(o *client.Options) { o.JobID, o.Quiet = id, !c.Bool("follow") })
		if err != nil {
			return err
		}
		defer cl.Close()
		return action(c, cl, id)
	}
}

func reportEnding(c *cli.Context, job room.Job, verb string, err error) error {
	switch {
	case err != nil:
		return err
	case c.Bool("json"):
		return printJSON(job)
	case job.State.Ended():
		notef("job %s: %s", job.ID, job.State)
	default:
		notef("job %s was told to %s", job.ID, verb)
	}
	return nil
}
