package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func detachFlag() cli.Flag {
	return &cli.BoolFlag{
		Name:               "detach",
		Aliases:            []string{"d"},
		Usage:              "print the job's id and leave it running",
		DisableDefaultText: true,
	}
}

func retriesFlag() cli.Flag {
	return &cli.IntFlag{Name: "retries", Usage: "go on by itself up to `N` times after a pre-emption or a time limit"}
}

func runCommand() *cli.Command {
	return &cli.Command{
		Name:        "run",
		Usage:       "run a program that the worker allows",
		ArgsUsage:   "-- PROGRAM [ARG...]",
		Description: "Shows the program's output and ends with its exit code. No shell is involved. Ctrl-C leaves the job running.",
		Flags:       slices.Concat([]cli.Flag{detachFlag(), retriesFlag()}, slurmFlags(), clientFlags()),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 1, c.NArg()); err != nil {
				return err
			}
			slurm, err := slurmRequest(c)
			if err != nil {
				return err
			}
			cl, err := connect(c, preferFree, func(o *client.Options) { o.Needs = client.NeedsOf(slurm) })
			if err != nil {
				return err
			}
			defer cl.Close()
			spec := room.JobSpec{Kind: room.JobRun, Argv: c.Args().Slice(), Slurm: slurm, Retries: c.Int("retries")}
			if spec.Retries > 0 {
				if err := cl.Require(c.Context, room.FeatureBatches, "--retries"); err != nil {
					return err
				}
			}
			job, err := runJob(c, cl, spec)
			if err != nil || c.Bool("detach") {
				return err
			}
			return jobOutcome(job)
		},
	}
}

func logsCommand() *cli.Command {
	return &cli.Command{
		Name:        "logs",
		Usage:       "show a job's output from its start",
		ArgsUsage:   "[JOB]",
		Description: jobNamesHelp + "\nWith none, it is your latest.",
		Flags: append([]cli.Flag{
			&cli.BoolFlag{
				Name:               "follow",
				Aliases:            []string{"f"},
				Usage:              "go on until the job ends, and end with its exit code",
				DisableDefaultText: true,
			},
		}, clientFlags()...),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 0, 1); err != nil {
				return err
			}
			id, err := jobID(c, jobsOrLast(c)[0])
			if err != nil {
				return err
			}
			events := func(o *client.Options) { o.Quiet = !c.Bool("follow") }
			return withJob(c, id, events, func(cl *client.Client) error { return showLogs(c, cl, id) })
		},
	}
}

func showLogs(c *cli.Context, cl *client.Client, id string) error {
	view := newJobView(c)
	view.digest = nil
	defer view.close()
	if !c.Bool("follow") {
		_, err := cl.Logs(c.Context, id, view.follower())
		return err
	}
	job, err := cl.Follow(c.Context, id, view.follower())
	view.close()
	if err != nil {
		return withReattachHints(c, cl, job.ID, err)
	}
	defer sayWhereResultsAre(c, job)
	return finalOutcome(c, cl, job)
}

func endFlags() []cli.Flag {
	return append([]cli.Flag{switchFlag("force", "with a personal key, also if the job is somebody else's")}, clientFlags()...)
}

func stopCommand() *cli.Command {
	return &cli.Command{
		Name:  "stop",
		Usage: "ask a job to end early",
		Description: "Training ends after the current batch and keeps its checkpoint, and the next model starts. Any other job is\n" +
			"interrupted, as by Ctrl-C. A batch starts no more videos. A training that is frozen is ended by force.\n" + jobNamesHelp,
		ArgsUsage: "JOB...",
		Flags:     endFlags(),
		Action: onEachJob(jobsGiven, withoutEvents, func(c *cli.Context, cl *client.Client, id string) error {
			job, err := cl.End(c.Context, room.TypeJobStop, id, c.Bool("force"))
			return reportEnding(c, job, "stop", err)
		}),
	}
}

func cancelCommand() *cli.Command {
	return &cli.Command{
		Name:        "cancel",
		Usage:       "end a job and all of its processes",
		ArgsUsage:   "JOB...",
		Description: jobNamesHelp,
		Flags:       endFlags(),
		Action: onEachJob(jobsGiven, withoutEvents, func(c *cli.Context, cl *client.Client, id string) error {
			job, err := cl.End(c.Context, room.TypeJobCancel, id, c.Bool("force"))
			return reportEnding(c, job, "end", err)
		}),
	}
}

// withJob connects to the worker that owns a job.
func withJob(c *cli.Context, id string, adjust func(*client.Options), action func(*client.Client) error) error {
	cl, err := connect(c, adjust, func(o *client.Options) { o.JobID = id })
	if err != nil {
		return err
	}
	defer cl.Close()
	return action(cl)
}

func withEvents(*client.Options) {}

// jobAction is what a command does with one job, on the worker that owns it.
type jobAction func(c *cli.Context, cl *client.Client, id string) error

// onEachJob goes through the jobs that names finds on a command line.
// One that fails holds back no other, and the first sets the exit code.
func onEachJob(names func(*cli.Context) []string, adjust func(*client.Options), action jobAction) cli.ActionFunc {
	return func(c *cli.Context) error {
		if len(names(c)) == 0 {
			return fault.New(fault.Usage, "%s needs %s", c.Command.Name, c.Command.ArgsUsage).
				Hint("give an id or a run's name from `sleap-rtc jobs`, or `last` for your latest")
		}
		return forEach(c, names(c), func(name string) error {
			id, err := jobID(c, name)
			if err != nil {
				return err
			}
			return withJob(c, id, adjust, func(cl *client.Client) error { return action(c, cl, id) })
		})
	}
}

// forEach reports each failure as it comes, and returns the exit code of the first.
func forEach[T any](c *cli.Context, items []T, action func(T) error) (first error) {
	for _, item := range items {
		err := action(item)
		if c.Err() != nil {
			return cmp.Or(err, c.Err())
		}
		if err != nil {
			first = cmp.Or[error](first, exitCode(report(c.Context, err)))
		}
	}
	return first
}

func reportEnding(c *cli.Context, job room.Job, verb string, err error) error {
	switch {
	case err != nil:
		return err
	case c.Bool("json"):
		return printJSON(job)
	case job.State.Ended():
		notef("job %s: %s", job.ID, job.State)
	case job.Stall() != nil && verb == "stop":
		const format = "job %s was told to stop. It has made %s, and is ended by force unless it answers within %v"
		notef(format, job.ID, job.Stall().Brief(), room.StopPatience)
	default:
		notef("job %s was told to %s", job.ID, verb)
	}
	return nil
}
