package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// sleapFlags makes the flags of train or track from their table.
func sleapFlags(kind room.JobKind) (flags []cli.Flag) {
	for _, o := range sleap.Options(kind) {
		switch {
		case o.TakesMany():
			flags = append(flags, &cli.StringSliceFlag{
				Name:        o.Flag,
				Aliases:     o.Aliases,
				Usage:       o.Usage,
				DefaultText: o.Default,
				KeepSpace:   true,
			})
		case o.Kind == sleap.Switch:
			flags = append(flags, &cli.BoolFlag{Name: o.Flag, Aliases: o.Aliases, Usage: o.Usage, DisableDefaultText: true})
		default:
			flags = append(flags, &cli.StringFlag{Name: o.Flag, Aliases: o.Aliases, Usage: o.Usage, DefaultText: o.Default})
		}
	}
	switch kind {
	case room.JobTrain:
		flags = append(flags, sweepFlag())
	case room.JobTrack:
		flags = append(flags, exportFlag())
	case room.JobBatch, room.JobRun: // These have no command of their own with such flags.
	}
	return flags
}

func sleapListFlags() (names []string) {
	for _, o := range slices.Concat(sleap.Options(room.JobTrain), sleap.Options(room.JobTrack)) {
		if o.TakesMany() {
			names = append(names, o.Flag)
		}
	}
	return names
}

// checkRepeats looks for an option that takes one value and was given several. Where the option
// picks the work that is refused. Otherwise the last counts, and the user is told so.
func checkRepeats(command string, flags []string) error {
	options := sleap.Options(room.JobKind(command))
	if command == "retry" {
		options = retryOptions()
	}
	for _, o := range options {
		var values []string
		for _, flag := range flags {
			if value, ok := strings.CutPrefix(flag, "--"+o.Flag+"="); ok {
				values = append(values, value)
			}
		}
		values = slices.Compact(values)
		switch {
		case len(values) < 2 || o.TakesMany():
		case o.OnlyOnce:
			return fault.New(fault.Usage, "--%s is given twice, and takes one value", o.Flag).Hint("leave one out, or make it two jobs")
		default:
			warnf("--%s is given more than once, and only the last counts: %s", o.Flag, values[len(values)-1])
			if command == "train" && sleap.CanSweep(o.Flag) {
				hintf("to train with each, use --sweep %s=%s", o.Flag, strings.Join(values, ","))
			}
		}
	}
	return nil
}

func checkRequired(c *cli.Context, spec room.JobSpec) error {
	for _, o := range sleap.Options(spec.Kind) {
		if o.Required && !c.IsSet(o.Flag) && len(o.Words(spec)) == 0 {
			return usagef(c, "%s needs --%s FILE", spec.Kind, o.Flag)
		}
	}
	if track := spec.Track; track != nil && len(track.ModelPaths) == 0 && !track.Tracking && len(track.Args) == 0 {
		return usagef(c, "track needs --model-paths DIR, or --tracking for predictions that it is to give identities")
	}
	return nil
}

// retryOptions are those of train and track that a retry can change.
func retryOptions() (options []sleap.Option) {
	for _, flag := range sleap.RetryFlags {
		o, ok := sleap.OptionNamed(room.JobTrain, flag)
		if !ok {
			o, _ = sleap.OptionNamed(room.JobTrack, flag)
		}
		options = append(options, o)
	}
	return options
}

func retryFlags() (flags []cli.Flag) {
	for _, o := range retryOptions() {
		flags = append(flags, &cli.StringFlag{Name: o.Flag, Aliases: o.Aliases, Usage: o.Usage, DefaultText: "the job's"})
	}
	return append(flags, slurmFlags()...)
}

// retryChanges reads retryFlags.
func retryChanges(c *cli.Context) (request room.RetryRequest, err error) {
	request.Options = map[string]string{}
	trial := room.JobSpec{Train: &room.TrainSpec{}, Track: &room.TrackSpec{}}
	for _, o := range retryOptions() {
		if !c.IsSet(o.Flag) {
			continue
		}
		if err := o.Set(trial, []string{c.String(o.Flag)}); err != nil {
			return request, usagef(c, "--%s %v", o.Flag, err)
		}
		request.Options[o.Flag] = c.String(o.Flag)
	}
	request.Slurm, err = slurmRequest(c)
	return request, err
}

// sleapSpec reads the flags of train or track, and what follows --.
func sleapSpec(c *cli.Context, kind room.JobKind) (spec room.JobSpec, err error) {
	spec = sleap.NewSpec(kind, c.Args().Slice())
	for _, o := range sleap.Options(kind) {
		words := c.StringSlice(o.Flag)
		if !o.TakesMany() {
			words = []string{fmt.Sprint(c.Value(o.Flag))}
		}
		if !c.IsSet(o.Flag) {
			continue
		}
		if err := o.Set(spec, words); err != nil {
			return spec, usagef(c, "--%s %v", o.Flag, err)
		}
	}
	if spec.Track != nil {
		if spec.Track.Export, err = exportFormats(c); err != nil {
			return spec, err
		}
	}
	spec.Retries = c.Int("retries")
	spec.Slurm, err = slurmRequest(c)
	return spec, err
}
