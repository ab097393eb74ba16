package main

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"
)

func init() {
	knownKeys = append(knownKeys, "trainer_config.visualize_preds_during_training", "trainer_config.keep_viz")
}

// draw writes an epoch's pictures of predictions. Their width is 8 plus the epoch.
func (r *run) draw(epoch int) {
	if !setting(r.config, "trainer_config.visualize_preds_during_training", false) {
		return
	}
	var picture bytes.Buffer
	check(png.Encode(&picture, image.NewGray(image.Rect(0, 0, 8+epoch, 8))))
	check(os.MkdirAll(filepath.Join(r.dir, "viz"), 0o777))
	for _, frames := range []string{"train", "validation"} {
		r.save(filepath.Join("viz", fmt.Sprintf("%s.%04d.png", frames, epoch)), picture.String())
	}
}
