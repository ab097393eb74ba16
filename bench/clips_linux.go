package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/peers"
)

const (
	clipCount = 8
	// clipsTarget is how many times as long as one Python process a batch may take.
	clipsTarget = 1.15
)

var clipModels = []string{"models/centroid", "models/centered_instance"}

// shortClips tracks a folder of the laptop with the real sleap-nn: through a worker, with
// the upload and the fetch, and in one Python process that loads the models once.
func shortClips(ctx context.Context, s *site) error {
	work := s.work(fmt.Sprintf("%d clips of 20 frames, laptop to laptop", clipCount))
	cache, err := os.UserCacheDir()
	if err != nil {
		return err
	}
	bin := filepath.Join(cache, "sleap-rtc-peers", "sleap-nn", "bin")
	if _, err := os.Stat(filepath.Join(bin, "sleap-nn")); err != nil {
		return printAlone(work, "not measured: `task peers` installs sleap-nn")
	}
	scripts, err := filepath.Abs(filepath.Join("testdata", "peers"))
	if err != nil {
		return err
	}
	s.env = slices.Concat(s.env, peers.Offline)
	c := clipBench{site: s, bin: bin, scripts: scripts}
	if err := c.prepare(ctx); err != nil {
		return err
	}

	// The first round compiles Python's modules and fills the page cache.
	var ours, theirs []float64
	var animals string
	for round := range s.repeats + 1 {
		batch, err := c.trackAsBatch(ctx)
		if err != nil {
			return err
		}
		single, err := c.python(ctx, "clips.py", append([]string{"track", "clips", "single"}, clipModels...)...)
		if err != nil {
			return err
		}
		same, err := c.python(ctx, "clips.py", "compare", "single", "out")
		if err != nil {
			return err
		}
		animals = strings.TrimSpace(same.stdout)
		if round > 0 {
			ours, theirs = append(ours, batch.seconds), append(theirs, single.seconds)
		}
	}
	ratio := middle(ours) / middle(theirs)
	printLine(work,
		fmt.Sprintf("%.1f s, with identical points for %s animals", middle(ours), animals),
		fmt.Sprintf("one Python process: %.1f s", middle(theirs)),
		times(ratio), "≤ "+times(clipsTarget), ratio <= clipsTarget)
	return nil
}

type clipBench struct {
	*site
	// bin has sleap-nn and its Python.
	bin, scripts string
}

func (c clipBench) python(ctx context.Context, script string, args ...string) (outcome, error) {
	return c.command(ctx, c.laptop, filepath.Join(c.bin, "python"), append([]string{filepath.Join(c.scripts, script)}, args...)...)
}

// prepare makes the clips, trains a top-down pair of models on the laptop, and starts a worker that has sleap-nn.
func (c clipBench) prepare(ctx context.Context) error {
	if _, err := c.python(ctx, "shapes.py", "project", "."); err != nil {
		return err
	}
	if _, err := c.python(ctx, "clips.py", "cut", "clips", strconv.Itoa(clipCount)); err != nil {
		return err
	}
	trainer := filepath.Join(c.bin, "sleap-nn")
	for _, model := range clipModels {
		head := filepath.Base(model)
		_, err := c.command(ctx, c.laptop, trainer, "train", "--config", head+".yaml",
			"++trainer_config.save_ckpt=true", "++trainer_config.ckpt_dir=models", "++trainer_config.run_name="+head)
		if err != nil {
			return err
		}
	}
	worker := c.node.Command(ctx, c.binary, "worker", "--name", "trainer", "--mount", c.data, "--sleap-nn", trainer)
	return c.serve(worker, "found sleap-nn")
}

// trackAsBatch first removes what the last round left, so that all is uploaded and tracked again.
func (c clipBench) trackAsBatch(ctx context.Context) (outcome, error) {
	entries, err := os.ReadDir(c.data)
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(filepath.Join(c.data, entry.Name())))
	}
	if err := errors.Join(err, os.RemoveAll(filepath.Join(c.dir, "out"))); err != nil {
		return outcome{}, err
	}
	args := []string{"track", "--worker", "trainer", "--data-path", "clips", "--tracking", "--device", "cpu", "--fetch", "out"}
	return c.command(ctx, c.laptop, c.binary, slices.Concat(args, []string{"--model-paths"}, clipModels)...)
}
