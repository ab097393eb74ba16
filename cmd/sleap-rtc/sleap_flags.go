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
func sleapFlags(kind string) (flags []cli.Flag) {
	for _, o := range sleap.Options(kind) {
		switch {
		case takesMany(o):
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
	return flags
}

func takesMany(o sleap.Option) bool {
	return o.Kind == sleap.Paths || o.Kind == sleap.Pairs || o.Flag == sleap.DataFlag
}

func sleapListFlags() (names []string) {
	for _, o := range slices.Concat(sleap.Options(room.JobTrain), sleap.Options(room.JobTrack)) {
		if takesMany(o) {
			names = append(names, o.Flag)
		}
	}
	return names
}

// repeatedSleapFlag finds a flag that picks the work and has two values, of which
// only the last would count. For a setting, such as --max-epochs, that is what people mean.
func repeatedSleapFlag(command string, flags []string) string {
	if command != room.JobTrain && command != room.JobTrack {
		return ""
	}
	for _, name := range []string{"frames", "video-index", "resume"} {
		given := slices.DeleteFunc(slices.Clone(flags), func(flag string) bool { return !strings.HasPrefix(flag, "--"+name+"=") })
		if len(slices.Compact(given)) > 1 {
			return name
		}
	}
	return ""
}

// sleapSpec reads the flags of train or track, and what follows --.
func sleapSpec(c *cli.Context, kind string) (spec room.JobSpec, err error) {
	spec = sleap.NewSpec(kind, c.Args().Slice())
	for _, o := range sleap.Options(kind) {
		words := c.StringSlice(o.Flag)
		if !takesMany(o) {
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
	spec.Retries = c.Int("retries")
	spec.Slurm, err = slurmRequest(c)
	return spec, err
}
