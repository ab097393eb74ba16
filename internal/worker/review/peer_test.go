package review

import (
	"bytes"
	"image/jpeg"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/peers"
)

// writeVideos saves labels for a video whose frame n has the grey 10 n, a package of two of its frames, and a large noise.
const writeVideos = `import numpy as np, sleap_io as sio
from PIL import Image
skeleton = sio.Skeleton(["head"])
def labels(path, frames):
    video = sio.load_video(path)
    animal = lambda: [sio.Instance.from_numpy(np.ones((1, 2)), skeleton)]
    return sio.Labels([sio.LabeledFrame(video, frame, animal()) for frame in frames])
sio.save_video(np.arange(0, 200, 10, dtype="u1").repeat(32 * 48).reshape(20, 32, 48, 1), "greys.mkv")
labels("greys.mkv", [0]).save("greys.slp")
labels("greys.mkv", [7, 12]).save("greys.pkg.slp", embed=True, verbose=False)
Image.fromarray(np.random.default_rng(1).integers(0, 256, (2000, 2500), "u1")).save("noise.png")
labels(["noise.png"], [0]).save("noise.slp")`

func TestPicturesOfTheRealSleapIO(t *testing.T) {
	python := filepath.Join(peers.SleapNN(t), "python")
	s, dir := serving(t, python)
	write := exec.CommandContext(t.Context(), python, "-c", writeVideos)
	write.Dir = dir
	if out, err := write.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for request, count := range map[room.ReviewRequest]int{
		{Path: "greys.slp", From: 3, To: 100}:     picturesAtOnce,
		{Path: "greys.slp", From: 18, To: 100}:    2,
		{Path: "greys.pkg.slp", From: 12, To: 20}: 1,
	} {
		pictures, err := s.Pictures(t.Context(), request)
		if err != nil || len(pictures.JPEG) != count || pictures.Width != 48 || pictures.Height != 32 {
			t.Errorf("%+v: got %d pictures of %d × %d and %v", request, len(pictures.JPEG), pictures.Width, pictures.Height, err)
		}
		for i, encoded := range pictures.JPEG {
			picture, err := jpeg.Decode(bytes.NewReader(encoded))
			must(t, err)
			grey, _, _, _ := picture.At(10, 10).RGBA()
			if frame := int64(grey>>8+5) / 10; frame != request.From+int64(i) {
				t.Errorf("%+v: picture %d is frame %d", request, i, frame)
			}
		}
	}

	noise, err := s.Pictures(t.Context(), room.ReviewRequest{Path: "noise.slp", To: 1})
	must(t, err)
	if noise.Width != 2500 || len(noise.JPEG[0]) > pictureBytes {
		t.Errorf("got %d bytes for a width of %d, want at most %d for 2500", len(noise.JPEG[0]), noise.Width, pictureBytes)
	}
}
