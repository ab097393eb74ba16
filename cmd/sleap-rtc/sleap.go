package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

const pathsHelp = "A path that the worker has, also through [[path_mappings]], is used in place. " +
	"A local one is uploaded, once for\n" +
	"each content, and labels bring their videos. What follows -- goes to sleap-nn.\n" +
	"Ctrl-C leaves the job running, except on a Python worker, where it cancels it."

func trainCommand() *cli.Command {
	return sleapCommand(room.JobTrain, "train SLEAP models on a worker", "[-- KEY=VALUE...]")
}

func trackCommand() *cli.Command {
	return sleapCommand(room.JobTrack, "run SLEAP models over videos on a worker", "[-- SLEAP-NN FLAGS]")
}

func sleapCommand(kind room.JobKind, usage, args string) *cli.Command {
	return &cli.Command{
		Name:        string(kind),
		Usage:       usage,
		ArgsUsage:   args,
		Description: pathsHelp,
		Flags:       slices.Concat(sleapFlags(kind), fetchFlags(), []cli.Flag{retriesFlag()}, slurmFlags(), clientFlags()),
		Action:      func(c *cli.Context) error { return runSleap(c, kind) },
	}
}

func runSleap(c *cli.Context, kind room.JobKind) error {
	if key := sleap.RepeatedOverride(c.Args().Slice()); key != "" && kind == room.JobTrain {
		warnf("%s is given twice, and only the last counts; to train with each, use --sweep %[1]s=A,B", key)
	}
	if c.IsSet("sweep") {
		return runSweep(c)
	}
	spec, err := sleapSpec(c, kind)
	if err != nil {
		return err
	}
	if err := checkRequired(c, spec); err != nil {
		return err
	}
	stager, err := connectStager(c, spec)
	if err != nil {
		return err
	}
	cl := stager.Client
	defer cl.Close()
	if spec.Track != nil && len(spec.Track.Export) > 0 {
		if err := cl.Require(c.Context, room.FeatureExports, "--export"); err != nil {
			return err
		}
	}
	specs := []room.JobSpec{spec}
	if kind == room.JobTrack {
		videos, err := stager.Expand(c.Context, spec.Track, c.StringSlice(sleap.DataFlag))
		if err != nil {
			return err
		}
		if videos.Batch {
			return runBatch(c, stager, spec, videos)
		}
		if specs, err = stager.PrepareEach(c.Context, spec, videos); err != nil {
			return err
		}
	} else if err := stager.Prepare(c.Context, specs...); err != nil {
		return err
	}
	return forEach(c, specs, func(spec room.JobSpec) error {
		job, err := runJob(c, cl, spec)
		if err != nil || c.Bool("detach") {
			return err
		}
		return concludeJob(c, stager, job)
	})
}

// connectStager connects to the worker that suits a job best. The caller closes the stager's client.
func connectStager(c *cli.Context, spec room.JobSpec) (*stage.Stager, error) {
	if err := checkFetchFlags(c); err != nil {
		return nil, err
	}
	stager, err := newStager(c, nil)
	if err != nil {
		return nil, err
	}
	stager.Client, err = connect(c, func(o *client.Options) { stager.Steer(o, spec, c.StringSlice(sleap.DataFlag)) })
	if err != nil {
		return nil, err
	}
	if err := stager.CanReturn(c.String("fetch"), c.Bool("detach")); err != nil {
		stager.Client.Close()
		return nil, err
	}
	return stager, nil
}

func newStager(c *cli.Context, cl *client.Client) (*stage.Stager, error) {
	cfg, err := loadConfig()
	if err != nil {
		return nil, err
	}
	return &stage.Stager{
		Client:   cl,
		Mappings: cfg.PathMappings,
		Memory:   transferMemory(),
		Notef:    notef,
		Warnf:    warnf,
		Progress: func(name string) (transfer.Options, func()) {
			bar := newTransferBar(c, name)
			return bar.options(), bar.close
		},
	}, nil
}
