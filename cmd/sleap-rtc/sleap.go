package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/config"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/transfer"
)

// The Python tool has these commands at the top, and spells its flags with underscores.

const pathsHelp = "A path that the worker has, also through [[path_mappings]], is used in place. A local one is uploaded, once for each content. Ctrl-C leaves the job running."

func trainCommand() *cli.Command {
	return &cli.Command{
		Name: "train", Usage: "train SLEAP models on a worker", Description: pathsHelp,
		Flags: sleapFlags(
			&cli.StringSliceFlag{Name: "config", Aliases: []string{"c", "pkg-path", "pkg_path"}, Usage: "a sleap-nn YAML `FILE`; several train in turn", KeepSpace: true},
			&cli.StringFlag{Name: "labels", Usage: "train on this .slp `FILE`", DefaultText: "the config's"},
			&cli.StringFlag{Name: "val-labels", Aliases: []string{"val_labels"}, Usage: "validate on this .slp `FILE`", DefaultText: "the config's"},
			&cli.IntFlag{Name: "max-epochs", Aliases: []string{"max_epochs"}, Usage: "train for at most `N` epochs", DefaultText: "the config's"},
			&cli.Float64Flag{Name: "learning-rate", Aliases: []string{"learning_rate"}, Usage: "the optimizer's `RATE`", DefaultText: "the config's"},
			&cli.StringFlag{Name: "run-name", Aliases: []string{"run_name"}, Usage: "the `NAME` of the model's folder"},
			&cli.StringFlag{Name: "resume", Usage: "go on from the checkpoint `FILE`"},
			&cli.StringSliceFlag{Name: "prefix-map", Usage: "for moved videos: `OLD NEW` replaces the start of their paths", KeepSpace: true},
		),
		Action: func(c *cli.Context) error {
			spec := &room.TrainSpec{
				Labels: c.String("labels"), ValLabels: c.String("val-labels"), RunName: c.String("run-name"), Resume: c.String("resume"),
				MaxEpochs: given(c, "max-epochs", c.Int), BatchSize: given(c, "batch-size", c.Int), LearningRate: given(c, "learning-rate", c.Float64),
			}
			for _, path := range c.StringSlice("config") {
				spec.Configs = append(spec.Configs, room.TrainConfig{Path: path})
			}
			var paired bool
			switch spec.PrefixMap, paired = pairsOf(c.StringSlice("prefix-map")); {
			case len(spec.Configs) == 0:
				return usagef(c, "train needs --config FILE")
			case !paired:
				return usagef(c, "--prefix-map takes two words, OLD NEW")
			}
			return roundTrip(c, room.JobSpec{Kind: room.JobTrain, Train: spec})
		},
	}
}

// pairsOf reads words that are all OLD=NEW, or else OLD NEW.
func pairsOf(words []string) (pairs map[string]string, ok bool) {
	pairs = map[string]string{}
	joined := !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(word, "=") })
	for ; joined && len(words) > 0; words = words[1:] {
		old, now, _ := strings.Cut(words[0], "=")
		pairs[old] = now
	}
	for ; len(words) > 1; words = words[2:] {
		pairs[words[0]] = words[1]
	}
	return pairs, len(words) == 0
}

func trackCommand() *cli.Command {
	return &cli.Command{
		Name: "track", Usage: "run SLEAP models over a video on a worker", Description: pathsHelp,
		Flags: sleapFlags(
			&cli.StringFlag{Name: "data-path", Aliases: []string{"data_path"}, Usage: "the video or .slp `FILE`"},
			&cli.StringSliceFlag{Name: "model-paths", Aliases: []string{"model_paths", "m"}, Usage: "each model's `DIR`", KeepSpace: true},
			&cli.StringFlag{Name: "output", Aliases: []string{"o", "output_path"}, Usage: "write the predictions to `FILE` on the worker", DefaultText: "a new one in predictions/"},
			&cli.StringFlag{Name: "frames", Usage: "only these `FRAMES`: one range, 0-99, or one list, 1,5,9"},
			&cli.Float64Flag{Name: "peak-threshold", Aliases: []string{"peak_threshold"}, Usage: "ignore peaks below this `CONFIDENCE`", DefaultText: "sleap-nn's"},
			&cli.BoolFlag{Name: "only-suggested-frames", Aliases: []string{"only_suggested_frames"}, Usage: "only the frames that the labels suggest", DisableDefaultText: true},
		),
		Action: func(c *cli.Context) error {
			spec := &room.TrackSpec{
				DataPath: c.String("data-path"), ModelPaths: c.StringSlice("model-paths"), Output: c.String("output"), Frames: c.String("frames"),
				BatchSize: given(c, "batch-size", c.Int), PeakThreshold: given(c, "peak-threshold", c.Float64), OnlySuggestedFrames: c.Bool("only-suggested-frames"),
			}
			if spec.DataPath == "" || len(spec.ModelPaths) == 0 {
				return usagef(c, "track needs --data-path FILE and --model-paths DIR")
			}
			return roundTrip(c, room.JobSpec{Kind: room.JobTrack, Track: spec})
		},
	}
}

func sleapFlags(own ...cli.Flag) []cli.Flag {
	return slices.Concat(own, []cli.Flag{
		&cli.IntFlag{Name: "batch-size", Aliases: []string{"batch_size"}, Usage: "take `N` frames at a time", DefaultText: "the config's, or sleap-nn's"},
		&cli.StringFlag{Name: "fetch", Usage: "bring the results into the local `DIR`"},
		switchFlag("force", "let --fetch replace files that differ"),
		detachFlag(),
	}, slurmFlags(), clientFlags())
}

func roundTrip(c *cli.Context, spec room.JobSpec) (err error) {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	if spec.Slurm, err = slurmRequest(c); err != nil {
		return err
	}
	if c.Bool("detach") && c.IsSet("fetch") {
		return fault.New(fault.Usage, "--fetch must wait for the job, and --detach does not").Hint("leave one out; `sleap-rtc client get` fetches a result later")
	}
	cfg, err := config.Load()
	if err != nil {
		return err
	}
	cl, err := connect(c, preferFree)
	if err != nil {
		return err
	}
	defer cl.Close()
	if err := checkFetch(c, cl.Info()); err != nil {
		return err
	}
	stager := newStager(c, cl, cfg)
	if err := stager.Prepare(c.Context, &spec); err != nil {
		return err
	}
	job, err := runJob(c, cl, spec)
	if err != nil || c.Bool("detach") {
		return err
	}
	outcome := jobOutcome(job)
	for _, result := range stage.Results(job) {
		if err := deliverResult(c, stager, job.ID, result); err != nil {
			return err
		}
	}
	return outcome
}

// checkFetch finds now what would otherwise fail after hours of training.
func checkFetch(c *cli.Context, worker client.Info) error {
	dir := c.String("fetch")
	if !worker.Native && (c.Bool("detach") || dir != "") {
		return fault.New(fault.Failed, "worker %s runs the Python tool, which can neither send files nor be reattached to", worker.Worker.Name).
			Hint("leave out --fetch and --detach, or run this sleap-rtc as the worker")
	}
	if dir != "" {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return fault.New(fault.Failed, "--fetch: %w", err).Hint("name a folder that you can write to")
		}
	}
	return nil
}

func deliverResult(c *cli.Context, stager stage.Stager, jobID string, result stage.Result) error {
	if dir := c.String("fetch"); dir != "" {
		if err := stager.Fetch(c.Context, &result, dir); err != nil {
			return fault.New(fault.KindOf(err), "cannot fetch %s: %w", result.Path, err).
				Hint("it is safe on the worker: `%s get %s LOCAL`", clientCommandLine(c, stager.Client.Info().Worker.Name), client.Quote(result.Path))
		}
	}
	if c.Bool("json") {
		return printJSON(struct {
			Type  string `json:"type"`
			JobID string `json:"jobId"`
			stage.Result
		}{"result", jobID, result})
	}
	if resultf("%s: %s", result.Kind, result.Path); result.Local != "" {
		resultf("fetched: %s", result.Local)
	}
	return nil
}

func newStager(c *cli.Context, cl *client.Client, cfg *config.Config) stage.Stager {
	return stage.Stager{
		Client: cl, Mappings: cfg.PathMappings,
		Put: func(ctx context.Context, local, remote string) (transfer.Moved, error) {
			bar := newTransferBar(c, filepath.Base(local))
			// The folder is named after the content, so a file that differs there is damaged.
			moved, err := transfer.Put(ctx, cl, local, remote, transfer.Options{Force: true, OnProgress: bar.update})
			if bar.close(); err == nil && moved.Skipped > 0 && moved.Bytes == 0 {
				notef("%s is already on the worker", filepath.Base(local))
			} else if err == nil {
				notef("uploaded %s to %s", filepath.Base(local), moved.Path)
			}
			return moved, err
		},
		Get: func(ctx context.Context, remote, local string) (transfer.Moved, error) {
			bar := newTransferBar(c, filepath.Base(local))
			defer bar.close()
			return transfer.Get(ctx, cl, remote, local, transfer.Options{Force: c.Bool("force"), OnProgress: bar.update})
		},
	}
}
