package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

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
	if kind == room.JobTrack {
		flags = append(flags, exportFlag())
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

// repeatedSleapFlag returns the name of a flag that may have only one value and has two, or "".
func repeatedSleapFlag(command string, flags []string) string {
	for _, o := range sleap.Options(room.JobKind(command)) {
		isOther := func(flag string) bool { return !strings.HasPrefix(flag, "--"+o.Flag+"=") }
		given := slices.DeleteFunc(slices.Clone(flags), isOther)
		if o.OnlyOnce && len(slices.Compact(given)) > 1 {
			return o.Flag
		}
	}
	return ""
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
			if o.Required {
				return spec, usagef(c, "%s needs --%s FILE", kind, o.Flag)
			}
			continue
		}
		if err := o.Set(spec, words); err != nil {
			return spec, usagef(c, "--%s %v", o.Flag, err)
		}
	}
	if track := spec.Track; track != nil && len(track.ModelPaths) == 0 && !track.Tracking && len(track.Args) == 0 {
		return spec, usagef(c, "track needs --model-paths DIR, or --tracking for predictions that it is to give identities")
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
