package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

func fetchFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "fetch", Usage: "bring the results into the local `DIR`"},
		switchFlag("force", "let --fetch replace files that differ"),
		fullLogFlag(),
		detachFlag(),
	}
}

func checkFetchFlags(c *cli.Context) error {
	if c.Bool("detach") && c.IsSet("fetch") {
		return fault.New(fault.Usage, "--fetch must wait for the job, and --detach does not").
			Hint("leave one out; `sleap-rtc fetch JOB` brings the results later")
	}
	return nil
}

func waitCommand() *cli.Command {
	return &cli.Command{
		Name:      "wait",
		Usage:     "wait until jobs or batches have ended",
		ArgsUsage: "[JOB...]",
		Description: "Prints how each ended. The exit code is that of the first that failed. With none, waits for your latest.\n" +
			jobNamesHelp,
		Flags: clientFlags(),
		Action: onEachJob(jobsOrLast, withEvents, func(c *cli.Context, cl *client.Client, id string) error {
			bar := newBatchBar(c)
			job, err := cl.Wait(c.Context, id, bar.state)
			bar.close()
			if err != nil {
				return withReattachHints(c, cl, job.ID, err)
			}
			if c.Bool("json") {
				err = printJSON(job)
			} else {
				resultf("%s %s", job.ID, job.State)
			}
			return cmp.Or(err, finalOutcome(c, cl, job))
		}),
	}
}

func fetchCommand() *cli.Command {
	return &cli.Command{
		Name:      "fetch",
		Usage:     "bring the results of a job or batch to this machine",
		ArgsUsage: "JOB [DIR]",
		Description: "Takes what there is so far. Predictions name this machine's videos, " +
			"and those of a batch mirror their folders.\n" + jobNamesHelp,
		Flags: append(clientFlags(), switchFlag("force", "replace files that have other content"), exportFlag()),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 1, 2); err != nil {
				return err
			}
			dir := cmp.Or(c.Args().Get(1), ".")
			formats, err := exportFormats(c)
			if err != nil {
				return err
			}
			id, err := jobID(c, c.Args().First())
			if err != nil {
				return err
			}
			return withJob(c, id, withoutEvents, func(cl *client.Client) error { return fetchResults(c, cl, id, dir, formats) })
		},
	}
}

func fetchResults(c *cli.Context, cl *client.Client, id, dir string, formats []string) error {
	stager, err := newStager(c, cl)
	if err != nil {
		return err
	}
	var unexported error
	if len(formats) > 0 {
		if unexported, err = exportEnded(c, cl, id, formats); err != nil {
			return err
		}
	}
	job, err := cl.Job(c.Context, id)
	if err != nil {
		return err
	}
	results, err := stager.ResultsOf(c.Context, job)
	switch {
	case err != nil:
		return err
	case len(results) == 0:
		return fault.New(fault.Failed, "job %s is %s, and has no model or predictions", job.ID, job.State).
			Hint("`%s get` fetches any file of the worker", clientCommandLine(c, ""))
	case !job.State.Ended():
		notef("job %s is still %s; fetching what there is so far", job.ID, job.State)
	}
	err = deliverResults(c, stager, job, results, dir)
	return cmp.Or(err, unexported)
}

func retryCommand() *cli.Command {
	return &cli.Command{
		Name:      "retry",
		Usage:     "do what ended jobs or batches left undone",
		ArgsUsage: "JOB...",
		Description: "Each gets a new id. A training goes on from its last checkpoint, and a batch tracks only what is missing.\n" +
			"An option that is given replaces the job's, as a smaller --batch-size after it ran out of memory.\n" + jobNamesHelp,
		Flags:  slices.Concat(retryFlags(), fetchFlags(), clientFlags()),
		Action: retryJobs,
	}
}

// retryJobs submits all retries before it follows the first.
func retryJobs(c *cli.Context) error {
	if err := checkFetchFlags(c); err != nil {
		return err
	}
	// Otherwise the job would be retried as it was, before the word is found to be no id.
	isSetting := func(word string) bool { return strings.Contains(word, "=") || strings.HasPrefix(word, "-") }
	if slices.ContainsFunc(c.Args().Slice(), isSetting) {
		return fault.New(fault.Usage, "retry takes jobs, and passes nothing on to sleap-nn").
			Hint("it can change --%s", strings.Join(sleap.RetryFlags, ", --")).
			Hint("for other settings, submit the job anew; `train --resume FILE` goes on from a checkpoint")
	}
	request, err := retryChanges(c)
	if err != nil {
		return err
	}
	var retries []string
	submitAll := onEachJob(jobsGiven, withoutEvents, func(c *cli.Context, cl *client.Client, id string) error {
		request.JobID = id
		job, err := cl.Retry(c.Context, request)
		switch {
		case err != nil:
			return err
		case c.Bool("detach"):
			return printDetached(c, job)
		}
		notef("job %s goes on from %s", job.ID, job.RetryOf)
		retries = append(retries, job.ID)
		return nil
	})
	refusal := submitAll(c)
	outcome := forEach(c, retries, func(id string) error {
		return withJob(c, id, withEvents, func(cl *client.Client) error { return followRetry(c, cl, id) })
	})
	return cmp.Or(refusal, outcome)
}

func followRetry(c *cli.Context, cl *client.Client, id string) error {
	stager, err := newStager(c, cl)
	if err != nil {
		return err
	}
	job, err := followJob(c.Context, c, cl, id, newBatchBar(c))
	if err != nil {
		return withReattachHints(c, cl, id, err)
	}
	return concludeJob(c, stager, job)
}

// concludeJob says how a job ended, names its results, and fetches them under --fetch.
func concludeJob(c *cli.Context, stager *stage.Stager, job room.Job) error {
	results, err := stager.ResultsOf(c.Context, job)
	if err == nil {
		err = deliverResults(c, stager, job, results, c.String("fetch"))
	}
	return cmp.Or(err, finalOutcome(c, stager.Client, job))
}

// finalOutcome is jobOutcome after the job's numbers. For a batch it also prints the counts, and the videos that failed.
func finalOutcome(c *cli.Context, cl *client.Client, job room.Job) error {
	if job.Batch == nil {
		sayNumbers(job)
		return jobOutcome(job)
	}
	members, err := cl.Members(c.Context, job.ID)
	sayBatchNumbers(c, job, members)
	notef("batch %s: %s", job.ID, batchCounts(*job.Batch))
	hintOnce := onceEach(hintf)
	for _, member := range members {
		if member.State == room.Failed || member.State == room.Interrupted {
			notef("%s: %s (%s): %s", member.State, member.Name, member.ID, member.Reason)
		}
		// The batch's own hint, which follows, has the commonest.
		if member.State == room.Failed && !strings.Contains(job.Hint, member.Hint) {
			hintOnce("%s", member.Hint)
		}
	}
	return cmp.Or(err, jobOutcome(job))
}

func explainUnfetched(c *cli.Context, job room.Job, err error) error {
	failure := fault.New(fault.KindOf(err), "%w", err)
	if room.HasCode(err, room.CodeNotFound) {
		return failure.Hint("it is no longer there; `sleap-rtc audit --action remove,move` shows whether somebody took it away")
	}
	const hint = "a fetch changes nothing on the worker, so try again: `%s fetch %s DIR`, with --force to replace a file"
	return failure.Hint(hint, clientCommandLine(c, ""), client.Quote(job.ID))
}

// deliverResults names results, after it has fetched them if there is a folder to fetch into.
func deliverResults(c *cli.Context, stager *stage.Stager, job room.Job, results []stage.Result, dir string) (failure error) {
	if dir != "" {
		if err := stager.Fetch(c.Context, results, dir, c.Bool("force")); err != nil {
			failure = explainUnfetched(c, job, err)
		}
	}
	for _, result := range results {
		if err := printResult(c, result); err != nil {
			return err
		}
	}
	return failure
}

func printResult(c *cli.Context, result stage.Result) error {
	if c.Bool("json") {
		return printJSON(struct {
			Type string `json:"type"`
			stage.Result
		}{"result", result})
	}
	resultf("%s: %s", result.Kind, result.Path)
	if result.Local != "" {
		resultf("fetched: %s", result.Local)
	}
	return nil
}

// sayWhereResultsAre uses stderr, as the stdout of logs is the job's own.
func sayWhereResultsAre(c *cli.Context, job room.Job) {
	results := stage.Places(job)
	for _, result := range results {
		notef("%s: %s", result.Kind, result.Path)
	}
	if len(results) > 0 {
		hintf("bring the results here with `%s fetch %s`", clientCommandLine(c, ""), client.Quote(job.ID))
	}
}
