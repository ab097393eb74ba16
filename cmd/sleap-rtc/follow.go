package main

import (
	"context"
	"errors"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/adapter"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// runJob submits a job and, without --detach, shows it until it ends.
func runJob(c *cli.Context, cl *client.Client, spec room.JobSpec) (room.Job, error) {
	if !c.Bool("detach") {
		view := newJobView(c)
		view.printID = true
		defer view.close()
		job, err := cl.Run(c.Context, spec, view.follower())
		return job, withReattachHints(c, cl, job.ID, err)
	}
	job, err := cl.Submit(c.Context, spec)
	if err != nil {
		return job, withReattachHints(c, cl, "", err)
	}
	return job, printDetached(c, job)
}

func printDetached(c *cli.Context, job room.Job) error {
	if c.Bool("json") {
		return printJSON(job)
	}
	for _, warning := range job.Warnings {
		warnf("%s", warning)
	}
	resultf("%s", job.ID)
	hintf("follow it with `%s logs -f %s`", clientCommandLine(c, ""), client.Quote(job.ID))
	return nil
}

// withReattachHints adds hints on getting back to the job, if err is an interruption or a lost connection.
func withReattachHints(c *cli.Context, cl *client.Client, id string, err error) error {
	if !cl.Info().Native {
		return adapter.Leave(cl, err)
	}
	refused := fault.KindOf(err) == fault.Refused
	cutOff := errors.Is(err, context.Canceled) || errors.Is(err, client.ErrLost) || (refused && id != "")
	if !cutOff {
		return err
	}
	e := fault.New(fault.KindOf(err), "%w", err)
	if refused {
		for _, hint := range fault.HintsOf(err) {
			e = e.Hint("%s", hint)
		}
	}
	command := clientCommandLine(c, "")
	if id == "" {
		return e.Hint("the job may have been submitted; see `%s jobs`", command)
	}
	return e.Hint("job %s was left running; reattach with `%s logs -f %s`", id, command, client.Quote(id)).
		Hint("end it with `%s cancel %s`", command, client.Quote(id))
}

// jobOutcome says how a job ended, if its output and exit code do not, and
// returns that code.
func jobOutcome(job room.Job) error {
	switch {
	case job.Reason != "" && job.State == room.Succeeded:
		warnf("%s", job.Reason)
	case job.EndedBy != "" && job.Reason == "" && (job.State == room.Stopped || job.State == room.Cancelled):
		notef("job %s %s by %s", job.ID, job.State, job.EndedBy)
	case job.Reason != "":
		notef("job %s %s: %s", job.ID, job.State, job.Reason)
	case job.State != room.Succeeded && (job.State != room.Failed || job.Kind != room.JobRun):
		notef("job %s %s", job.ID, job.State)
	}
	if job.Hint != "" {
		hintf("%s", strings.ReplaceAll(job.Hint, " JOB`", " "+client.Quote(job.ID)+"`"))
	}
	if code := job.CommandExitCode(); code != 0 {
		return exitCode(code)
	}
	return nil
}
