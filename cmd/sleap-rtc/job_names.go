package main

import (
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
)

const jobNamesHelp = "A job is named by its id, with or without job_, by its run's name, or as `last`, which is your latest."

var (
	idDigits = regexp.MustCompile(`^[0-9a-f]{8}(\.\d+)?$`)
	// likeADate may be an id, or a run that is named after its day.
	likeADate = regexp.MustCompile(`^(20\d{6}|\d{4}20\d\d)$`)
)

// jobID returns the id of the job that the user calls so. Only what may be a name costs a look at the room's jobs.
func jobID(c *cli.Context, name string) (string, error) {
	name = strings.TrimSpace(name)
	id := name
	if idDigits.MatchString(name) {
		id = "job_" + name
	}
	if strings.HasPrefix(id, "job_") && !likeADate.MatchString(name) {
		return id, nil
	}
	opts, err := clientOptions(c)
	if err != nil {
		return "", err
	}
	jobs, err := roomJobs(c, opts)
	if err != nil {
		return "", err
	}
	user := opts.Name
	if grant, personal := opts.Grant(); personal {
		user = grant.Name
	}
	job, found, err := joblist.Named(jobs, name, user)
	if err != nil || !found {
		return id, err // The worker has the last word on a name that no job has.
	}
	notef("%s is %s: %s", name, job.ID, job.Summary)
	return job.ID, nil
}

// jobsOrLast is the jobs on the command line, or with none the user's latest.
func jobsOrLast(c *cli.Context) []string {
	if c.NArg() == 0 {
		return []string{joblist.Last}
	}
	return c.Args().Slice()
}
