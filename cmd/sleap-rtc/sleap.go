package main

import (
	"cmp"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/stage"
)

const pathsHelp = "A path that the worker has, also through [[path_mappings]], is used in place. A local one is uploaded, once for\n" +
	"each content, and labels bring their videos. What follows -- goes to sleap-nn.\n" +
	"Ctrl-C leaves the job running, except on a Python worker, where it cancels it."

func trainCommand() *cli.Command {
	return sleapCommand(room.JobTrain, "train SLEAP models on a worker", "[-- KEY=VALUE...]")
}

func trackCommand() *cli.Command {
	return sleapCommand(room.JobTrack, "run SLEAP models over videos on a worker", "[-- SLEAP-NN FLAGS]")
}

func sleapCommand(kind, usage, args string) *cli.Command {
	ours := []cli.Flag{
		&cli.StringFlag{Name: "fetch", Usage: "bring the results into the local `DIR`"},
		switchFlag("force", "let --fetch replace files that differ"),
		detachFlag(),
	}
	return &cli.Command{
		Name:        kind,
		Usage:       usage,
		ArgsUsage:   args,
		Description: pathsHelp,
		Flags:       slices.Concat(sleapFlags(kind), ours, slurmFlags(), clientFlags()),
		Action:      func(c *cli.Context) error { return runSleap(c, kind) },
	}
}

func runSleap(c *cli.Context, kind string) error {
	spec, err := sleapSpec(c, kind)
	if err != nil {
		return err
	}
	if c.Bool("detach") && c.IsSet("fetch") {
		return fault.New(fault.Usage, "--fetch must wait for the job, and --detach does not").
			Hint("leave one out; `sleap-rtc client get` fetches a result later")
	}
	cl, err := connect(c, preferFree, func(o *client.Options) { o.PreferSleapNN = true })
	if err != nil {
		return err
	}
	defer cl.Close()
	stager, err := newStager(c, cl)
	if err != nil {
		return err
	}
	if err := stager.CanReturn(c.String("fetch"), c.Bool("detach")); err != nil {
		return err
	}
	specs := sleap.ForEachData(spec, c.StringSlice(sleap.DataFlag))
	if err := stager.Prepare(c.Context, specs...); err != nil {
		return err
	}
	var outcome error
	for _, spec := range specs {
		job, err := runJob(c, cl, spec)
		if err != nil {
			return err
		}
		if !c.Bool("detach") {
			outcome = cmp.Or(outcome, jobOutcome(job))
			outcome = cmp.Or(deliverResults(c, stager, job, c.String("fetch")), outcome)
		}
	}
	return outcome
}

// deliverResults names a job's results, and with a folder fetches them. One that fails does not hold back the rest.
func deliverResults(c *cli.Context, stager *stage.Stager, job room.Job, dir string) (failure error) {
	for _, result := range stage.Results(job) {
		if dir != "" {
			if err := stager.Fetch(c.Context, &result, dir, c.Bool("force")); err != nil {
				command := clientCommandLine(c, stager.Client.Info().Worker.Name)
				failure = fault.New(fault.KindOf(err), "cannot fetch %s: %w", result.Path, err).
					Hint("it is safe on the worker: `%s get %s LOCAL`", command, client.Quote(result.Path))
			}
		}
		if err := printResult(c, job.ID, result); err != nil {
			return err
		}
	}
	return failure
}

func printResult(c *cli.Context, jobID string, result stage.Result) error {
	if c.Bool("json") {
		return printJSON(struct {
			Type  string `json:"type"`
			JobID string `json:"jobId"`
			stage.Result
		}{"result", jobID, result})
	}
	resultf("%s: %s", result.Kind, result.Path)
	if result.Local != "" {
		resultf("fetched: %s", result.Local)
	}
	return nil
}

func newStager(c *cli.Context, cl *client.Client) (*stage.Stager, error) {
	cfg, err := loadConfig()
	if err != nil {
		return nil, err
	}
	return &stage.Stager{
		Client:   cl,
		Mappings: cfg.PathMappings,
		Notef:    notef,
		Warnf:    warnf,
		Progress: func(name string) (func(done, total int64), func()) {
			bar := newTransferBar(c, name)
			return bar.update, bar.close
		},
	}, nil
}
