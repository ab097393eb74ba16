package review

import (
	"cmp"
	"math"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

func summarize(frames []frame) *room.Stretch {
	if len(frames) == 0 {
		return nil
	}
	stretch := &room.Stretch{Fewest: math.MaxInt}
	lowest := math.Inf(1)
	var sum, scored float64
	for _, f := range frames {
		stretch.Fewest = min(stretch.Fewest, int(f.animals))
		stretch.Most = max(stretch.Most, int(f.animals))
		if f.scored > 0 {
			lowest = min(lowest, float64(f.lowest))
			sum += float64(f.sum)
			scored += float64(f.scored)
		}
	}
	if scored > 0 {
		stretch.Lowest = rounded(lowest, 1000)
		stretch.Mean = rounded(sum/scored, 1000)
	}
	return stretch
}

// usualCount is the commonest number of animals among the frames that have any.
func usualCount(frames []frame) int {
	var tally [slp.MaxFrameInstances + 1]int
	for _, f := range frames {
		tally[f.animals]++
	}
	tally[0] = 0
	return slices.Index(tally[:], slices.Max(tally[:]))
}

// worst is [room.Review.Worst].
func worst(frames []frame, usual int) []int64 {
	oddness := func(f frame) int { return max(int(f.animals)-usual, usual-int(f.animals)) }
	score := func(f frame) float32 {
		if f.scored == 0 {
			return math.MaxFloat32
		}
		return f.lowest
	}
	worseFirst := func(a, b frame) int {
		return cmp.Or(oddness(b)-oddness(a), cmp.Compare(score(a), score(b)), cmp.Compare(a.number, b.number))
	}
	// Only the worst of each few frames can be chosen, so only those are sorted.
	var candidates []frame
	for _, f := range frames {
		last := len(candidates) - 1
		switch {
		case last < 0 || candidates[last].number/worstApart != f.number/worstApart:
			candidates = append(candidates, f)
		case worseFirst(f, candidates[last]) < 0:
			candidates[last] = f
		}
	}
	slices.SortFunc(candidates, worseFirst)
	chosen := []int64{}
	for _, f := range candidates {
		number := int64(f.number)
		near := func(other int64) bool { return max(other-number, number-other) < worstApart }
		if !slices.ContainsFunc(chosen, near) {
			chosen = append(chosen, number)
		}
		if len(chosen) == worstFrames {
			break
		}
	}
	return chosen
}
