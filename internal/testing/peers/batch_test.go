//go:build linux

package peers

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestABatchThroughAKilledWorkerAndAKilledClient(t *testing.T) {
	locallyAndOnSlurm(t, func(t *testing.T, slurm bool) {
		laptop, node, flags := site(t, slurm)
		worker := node.Worker(t, flags...)
		laptop.Client(t, "train", "--config", "centroid.yaml", "centered_instance.yaml", "--run-name", "shapes", "--fetch", "models")

		// The videos differ by a box of padding at their end. That of the last makes it slow to upload.
		videos := []string{"d1/cam.mp4", "d2/cam.mp4", "d3/long.mp4"}
		for i, name := range videos {
			padding := make([]byte, []int{100, 200, 400 << 20}[i])
			_, _ = rand.NewChaCha8([32]byte{}).Read(padding)
			size := len(padding)
			copy(padding, []byte{byte(size >> 24), byte(size >> 16), byte(size >> 8), byte(size), 'f', 'r', 'e', 'e'})
			file := filepath.Join(laptop.Dir, "day", name)
			must(t, os.MkdirAll(filepath.Dir(file), 0o755))
			must(t, os.WriteFile(file, append([]byte(laptop.read(t, "videos/clip.mp4")), padding...), 0o644))
		}
		track := []string{
			testenv.Binary(t), "track", "--data-path", "day", "--model-paths", "models/shapes.centroid", "models/shapes.centered_instance",
			"--tracking", "--max-instances", "2", "--frames", "0-19", "--fetch", "out", "--json",
		}
		first := laptop.Start(t, track...)
		batch := first.Await(t, `batch (job_\w+)`)
		Await(t, first, `"added":[12],`)
		first.Kill()
		testenv.Eventually(t, "a running video", func() bool {
			return strings.Contains(laptop.Client(t, "jobs", batch).Stdout.String(), "running")
		})
		if added := strings.Count(laptop.Client(t, "jobs", batch).Stdout.String(), "job_"); added == len(videos) {
			t.Error("the client was killed too late to leave a video behind")
		}
		worker.Kill()
		node.Worker(t, flags...)

		again := laptop.Run(t, track...)
		if said := again.Stderr.String(); !strings.Contains(said, "batch "+batch+": 3 of 3 videos tracked") ||
			strings.Contains(said, "uploaded shapes") {
			t.Errorf("the same command again said\n%s", said)
		}
		for i, name := range videos {
			log := laptop.Client(t, "logs", fmt.Sprintf("%s.%d", batch, i+1))
			if runs := strings.Count(log.Stdout.String()+log.Stderr.String(), "Starting inference"); runs != 1 {
				t.Errorf("video %d was tracked %d times", i+1, runs)
			}
			laptop.wantTracks(t, "out/"+strings.TrimSuffix(name, ".mp4")+".predictions.slp", "day/"+name, 0, 19)
		}
		if said := laptop.Run(t, track...).Stderr.String(); !strings.Contains(said, "3 of 3 videos tracked (3 before)") {
			t.Errorf("a third time it said\n%s", said)
		}
	})
}
