package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const (
	equalVideos   = 40
	imitatedCards = 4
	// cardsTarget is how many times as long as on one card the batch may take.
	cardsTarget = 0.3
)

// manyCards tracks a folder of the laptop on a worker with several imitated cards, and on one with a single card.
// The stand-in for sleap-nn sleeps through each video, so this measures the queue and no GPU.
func manyCards(ctx context.Context, s *site) error {
	bin := filepath.Join(s.dir, "bin")
	build := exec.CommandContext(ctx, "go", "build", "-o", bin+"/", "./testdata/sleap-nn", "./testdata/nvidia-smi")
	build.Stderr = os.Stderr
	if err := build.Run(); err != nil {
		return err
	}
	files := map[string]string{"model/best.ckpt": "weights", "model/training_config.yaml": "{}"}
	for i := range equalVideos {
		// Videos with the same content would be tracked once.
		files[fmt.Sprintf("videos/%02d.mp4", i)] = fmt.Sprintf("stand_in: {batches: 10, batch_ms: 100} # %02d", i)
	}
	for name, text := range files {
		path := filepath.Join(s.dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			return err
		}
	}
	s.env = append(s.env, "PATH="+bin+":"+os.Getenv("PATH"))
	one, err := s.trackOnCards(ctx, 1)
	if err != nil {
		return err
	}
	many, err := s.trackOnCards(ctx, imitatedCards)
	if err != nil {
		return err
	}
	printLine(s.work(fmt.Sprintf("%d equal videos on %d imitated cards (stand-in)", equalVideos, imitatedCards)),
		fmt.Sprintf("%.1f s", many), fmt.Sprintf("on one card: %.1f s", one),
		times(many/one), "at most "+times(cardsTarget), many/one <= cardsTarget)
	return nil
}

// trackOnCards times the batch on a new worker that has no flag for its cards, with the upload and the fetch.
func (s *site) trackOnCards(ctx context.Context, cards int) (seconds float64, err error) {
	name := fmt.Sprint("cards", cards)
	mount, out := filepath.Join(s.data, name), filepath.Join(s.dir, name)
	if err := os.Mkdir(mount, 0o700); err != nil {
		return 0, err
	}
	s.env = append(s.env, "STAND_IN_GPUS="+strings.Join(slices.Repeat([]string{"A40:46068"}, cards), ","))
	if err := s.serve(s.node.Command(ctx, s.binary, "worker", "--name", name, "--mount", mount), "registered with"); err != nil {
		return 0, err
	}
	batch, err := s.command(ctx, s.laptop, s.binary,
		"track", "--worker", name, "--data-path", "videos", "--model-paths", "model", "--fetch", out)
	if err != nil {
		return 0, err
	}
	if fetched, _ := filepath.Glob(filepath.Join(out, "*.slp")); len(fetched) != equalVideos {
		return 0, fmt.Errorf("%d predictions came back, not %d", len(fetched), equalVideos)
	}
	return batch.seconds, nil
}
