package main

import (
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/nearest"
)

const jobNamesHelp = "A job is named by its id, with or without job_, by its run's name, or as `last`, which is your latest."

var (
	idDigits = regexp.MustCompile(`^[0-9a-f]{8}(\.\d+)?$`)
	idStart  = regexp.MustCompile(`^[0-9a-f]+(\.\d+)?$`)
	// likeADate may be an id, or a run that is named after its day.
	likeADate = regexp.MustCompile(`^(20\d{6}|\d{4}20\d\d)$`)
)

// jobID returns the id of the job that the user calls so. Only what may be a name costs a look at the room's jobs.
func jobID(c *cli.Context, name string) (string, error) {
	name = strings.TrimSpace(name)
	switch {
	case strings.HasPrefix(name, "job_"):
		return name, nil
	case idDigits.MatchString(name) && !likeADate.MatchString(name):
		return "job_" + name, nil
	}
	opts, err := clientOptions(c)
	if err != nil {
		return "", err
	}
	jobs, err := jobsToName(c, opts, name)
	if err != nil {
		return "", err
	}
	user := opts.Name
	if grant, personal := opts.Grant(); personal {
		user = grant.Name
	}
	job, found, err := joblist.Named(jobs, name, user)
	switch {
	case err != nil:
		return "", err
	case !found && idStart.MatchString(name):
		return "job_" + name, nil // The worker has the last word on an id.
	case !found:
		return "", unknownJob(jobs, name)
	}
	notef("%s is %s: %s", name, job.ID, job.Summary)
	return job.ID, nil
}

// jobsToName lists the room's jobs. It fails if a worker is silent, as the name might then go to the wrong job.
func jobsToName(c *cli.Context, opts client.Options, name string) ([]client.WorkerJob, error) {
	opts.MinGPUMemory = 0
	var silence error
	jobs, err := roomJobs(c, opts, func(err error) {
		if fault.KindOf(err) == fault.Unreachable {
			silence = err
		} else {
			warnf("%v", err)
		}
	})
	if err == nil && silence != nil {
		err = fault.New(fault.Unreachable, "cannot tell which job %q is: %w", clipIfLong(name), silence).
			Hint("give its id, with job_, or name its worker with --worker")
	}
	return jobs, err
}

func unknownJob(jobs []client.WorkerJob, name string) error {
	e := fault.New(fault.Failed, "the room has no job %q", clipIfLong(name))
	names := []string{joblist.Last}
	for _, row := range (joblist.Query{Order: joblist.Newest}).Rows(jobs, 0) {
		names = append(names, row.RunName)
	}
	if meant := nearest.Word(name, names); meant != "" {
		e = e.Hint("did you mean %s?", client.Quote(meant))
	}
	return e.Hint("`sleap-rtc jobs` lists the ids and the runs' names, and `last` is your latest")
}

// jobsGiven is for what ends or starts a job, and so must be told which.
func jobsGiven(c *cli.Context) []string { return c.Args().Slice() }

// jobsOrLast is the jobs on the command line, or with none the user's latest.
func jobsOrLast(c *cli.Context) []string {
	if c.NArg() == 0 {
		return []string{joblist.Last}
	}
	return c.Args().Slice()
}
