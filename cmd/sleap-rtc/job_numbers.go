package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// shownVideos is how many videos of a batch have their numbers printed at its end.
const shownVideos = 20

// sayNumbers prints what a job has found, and then warns of what is doubtful.
func sayNumbers(job room.Job) {
	if numbers := job.Numbers(); numbers != nil {
		notef("%s", numbers)
	}
	sayDoubts(job.Doubts())
}

// sayBatchNumbers is [sayNumbers] for a batch. Of a large one it shows the videos with the fewest animals, and warns of all.
func sayBatchNumbers(c *cli.Context, batch room.Job, videos []room.Job) {
	var doubts []room.Doubt
	var counted []room.Job
	for _, video := range videos {
		doubts = append(doubts, video.Doubts()...)
		if video.Numbers() != nil {
			counted = append(counted, video)
		}
	}
	if len(counted) > shownVideos {
		slices.SortStableFunc(counted, func(a, b room.Job) int { return cmp.Compare(a.Numbers().Animals, b.Numbers().Animals) })
		const format = "the %d videos with the fewest animals; `%s jobs %s` lists all:"
		notef(format, shownVideos, clientCommandLine(c, ""), client.Quote(batch.ID))
		counted = counted[:shownVideos]
	}
	for _, video := range counted {
		notef("%s: %s", video.Name, video.Numbers())
	}
	sayDoubts(doubts)
}

// sayDoubts gives each hint once, after the warnings that it is for.
func sayDoubts(doubts []room.Doubt) {
	slices.SortStableFunc(doubts, func(a, b room.Doubt) int { return cmp.Compare(b.Kind, a.Kind) })
	for i, doubt := range doubts {
		warnf("%s", doubt.Text)
		if last := i == len(doubts)-1 || doubts[i+1].Hint != doubt.Hint; last && doubt.Hint != "" {
			hintf("%s", doubt.Hint)
		}
	}
}

// numberColumns are the columns of `jobs` for trackings.
var numberColumns = []jobColumn{
	numberColumn("FRAMES", func(n room.Numbers) string { return strconv.FormatInt(n.Frames, 10) }),
	numberColumn("WITH ANIMAL", func(n room.Numbers) string { return room.Percent(n.Share()) }),
	numberColumn("ANIMALS", func(n room.Numbers) string { return fmt.Sprintf("%.2f", n.Animals) }),
	numberColumn("SCORE", func(n room.Numbers) string {
		if n.MeanScore == nil {
			return ""
		}
		return fmt.Sprintf("%.2f", *n.MeanScore)
	}),
	numberColumn("MISSING", func(n room.Numbers) string {
		if n.MissingPoints == nil {
			return ""
		}
		return room.Percent(*n.MissingPoints)
	}),
	numberColumn("TRACKS", func(n room.Numbers) string { return strconv.Itoa(n.Tracks) }),
	{"WARNING", joblist.Row.Warning},
}

func numberColumn(heading string, cell func(room.Numbers) string) jobColumn {
	return jobColumn{heading, func(r joblist.Row) string {
		if numbers := r.Numbers(); numbers != nil {
			return cell(*numbers)
		}
		return ""
	}}
}
