// Package movie draws the videos that go with the predictions in testdata/review.
// Each true point has a white ring around it, on a dark ground.
package movie

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// The size of a frame, and the outer radius of a ring.
const (
	Width  = 320
	Height = 240
	Ring   = 12
)

// Truth returns the points of both animals. They jump by at least 7 pixels from each frame to the next.
func Truth(frame int) (points []image.Point) {
	for animal := range 2 {
		head := image.Pt(40+160*animal+frame*7%80, 30+frame*11%130)
		points = append(points, head, head.Add(image.Pt(-22, 40)), head.Add(image.Pt(22, 50)))
	}
	return points
}

func draw(frame int) *image.Gray {
	const hole = Ring - 3
	picture := image.NewGray(image.Rect(0, 0, Width, Height))
	for _, centre := range Truth(frame) {
		for y := -Ring; y <= Ring; y++ {
			for x := -Ring; x <= Ring; x++ {
				if square := x*x + y*y; square <= Ring*Ring && square >= hole*hole {
					picture.Pix[(centre.Y+y)*Width+centre.X+x] = 255
				}
			}
		}
	}
	return picture
}

// Write encodes a video at 30 frames a second, with further options for ffmpeg's output.
func Write(t testing.TB, path string, frames int, options ...string) {
	t.Helper()
	raw, w := io.Pipe()
	defer func() { _ = raw.Close() }()
	go func() {
		defer func() { _ = w.Close() }()
		for frame := range frames {
			if _, err := w.Write(draw(frame).Pix); err != nil {
				return
			}
		}
	}()
	args := []string{"-f", "rawvideo", "-pix_fmt", "gray", "-s", fmt.Sprint(Width, "x", Height), "-r", "30", "-i", "-"}
	run(t, raw, append(append(args, options...), path))
}

// WriteMP4 encodes frames out of their order, as most encoders do, and counts 1000 ticks for each.
func WriteMP4(t testing.TB, path string, frames int) {
	t.Helper()
	Write(t, path, frames, "-c:v", "libx264", "-preset", "ultrafast", "-bf", "2", "-g", "120",
		"-pix_fmt", "yuv420p", "-video_track_timescale", "30000")
}

// Timings has ffmpeg's options for ways to time the frames of such a file anew. IN stands for it.
var Timings = map[string][]string{
	"30":           {"-i", "IN", "-movflags", "+faststart"},
	"29.97":        {"-itsscale", "1.001", "-i", "IN"},
	"no edit list": {"-i", "IN", "-use_editlist", "0"},
	"late start":   {"-itsoffset", "2", "-i", "IN"},
	// The camera stalls for 40 frames after every 120.
	"dropped frames": {"-i", "IN", "-bsf:v", "setts=pts=PTS+40000*floor(N/120):dts=DTS+40000*floor(N/120)"},
}

// Copy saves a video's frames as they are, with options such as those of [Timings].
func Copy(t testing.TB, from, to string, options []string) {
	t.Helper()
	var args []string
	for _, option := range options {
		if option == "IN" {
			option = from
		}
		args = append(args, option)
	}
	run(t, nil, append(args, "-c", "copy", to))
}

func run(t testing.TB, input io.Reader, args []string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "ffmpeg"), append([]string{"-v", "error", "-y"}, args...)...)
	cmd.Stdin = input
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("ffmpeg %q: %v\n%s", args, err, out)
	}
}

// WriteStills makes a folder with 0.png, 1.png and so on.
func WriteStills(t testing.TB, dir string, frames int) {
	t.Helper()
	for frame := range frames {
		var encoded bytes.Buffer
		if err := png.Encode(&encoded, draw(frame)); err != nil {
			t.Fatal(err)
		}
		save(t, filepath.Join(dir, fmt.Sprint(frame, ".png")), encoded.Bytes())
	}
}

// Predictions copies one of the files of testdata/review into a folder.
func Predictions(t testing.TB, name, dir string) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "testdata", "review", name))
	if err != nil {
		t.Fatal(err)
	}
	save(t, filepath.Join(dir, name), data)
}

func save(t testing.TB, path string, data []byte) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}
