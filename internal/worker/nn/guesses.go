package nn

import (
	"context"
	"maps"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// comparing fails unless each video has the size and length that the labels store for it.
type comparing struct {
	Source string `json:"source"`
	// Paths is as in [relinking].
	Paths map[string]string `json:"paths"`
}

// guessed notes a video that was found by its name alone.
func (c *checker) guessed(labels, stored, path string) {
	if c.Install.Python == "" {
		const format = "taking %s for the video %s of %s by its name alone; --sleap-python lets the worker check such a guess"
		c.warnf(format, path, stored, filepath.Base(labels))
		return
	}
	if c.plan.Guesses == nil {
		c.plan.Guesses = map[string]map[string]string{}
	}
	if c.plan.Guesses[labels] == nil {
		c.plan.Guesses[labels] = map[string]string{}
	}
	c.plan.Guesses[labels][stored] = path
}

// checkGuesses has sleap-io open each video that was found by its name.
func (e *execution) checkGuesses(ctx context.Context) task.Outcome {
	var request rewriting
	for _, labels := range slices.Sorted(maps.Keys(e.Guesses)) {
		request.Compare = append(request.Compare, comparing{Source: labels, Paths: e.Guesses[labels]})
	}
	outcome := e.rewriteAs(ctx, request, "checking the videos that were found by name")
	if outcome.State == room.Failed {
		outcome.Hint = "say where the videos are with --prefix-map OLD NEW, which is taken at its word"
	}
	return outcome
}
