package dashboard

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"path/filepath"
	"slices"
	"testing"

	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/movie"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/peers"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func (b tab) atFrame(frame int) {
	b.t.Helper()
	b.see(fmt.Sprintf(`.screen canvas[aria-label="Frame %d"]`, frame), "")
}

func (b tab) review(path string) {
	b.t.Helper()
	b.open("#/files")
	b.see(".files", "")
	b.open("#/review/" + path)
	b.see(`.review h2`, filepath.Base(path))
	b.see(".lane", "Score")
}

// drawnOnTheAnimals goes to a frame, and measures a screenshot of it. The rings are the video's, so they
// show that this is the right frame, and the coloured discs are the page's.
func (b tab) drawnOnTheAnimals(what string, frame int) {
	b.t.Helper()
	b.fill("[name=frame]", fmt.Sprint(frame, "\r"))
	b.atFrame(frame)
	var left, top, width, height float64
	_, err := fmt.Sscan(b.eval(`((r) => [r.x, r.y, r.width, r.height].join(" "))(
		document.querySelector(".screen canvas").getBoundingClientRect())`), &left, &top, &width, &height)
	must(b.t, err)
	clip := &cdppage.Viewport{X: math.Floor(left), Y: math.Floor(top), Width: math.Ceil(width), Height: math.Ceil(height), Scale: 1}
	shot, err := chromedp.Call(b.ctx, cdppage.CaptureScreenshot, cdppage.CaptureScreenshotParams{Clip: clip})
	must(b.t, err)
	screen, err := png.Decode(bytes.NewReader(shot.Data))
	must(b.t, err)

	at := func(x, y int) color.NRGBA { return color.NRGBAModel.Convert(screen.At(x, y)).(color.NRGBA) }
	inRing := func(x, y int) bool {
		c := at(x, y)
		return min(c.R, c.G, c.B) > 160
	}
	// An edge has a disc's colour, but is too thin to have it all around a pixel.
	around := []image.Point{{0, 0}, {-2, -2}, {-2, 2}, {2, -2}, {2, 2}, {-3, 0}, {3, 0}, {0, -3}, {0, 3}}
	inDisc := func(x, y int) bool {
		return !slices.ContainsFunc(around, func(d image.Point) bool {
			c := at(x+d.X, y+d.Y)
			return max(c.R, c.G, c.B)-min(c.R, c.G, c.B) < 150
		})
	}
	scale := width / movie.Width
	var worst float64
	for _, point := range movie.Truth(frame) {
		x := left - clip.X + (float64(point.X)+0.5)*scale
		y := top - clip.Y + (float64(point.Y)+0.5)*scale
		for name, belongs := range map[string]func(x, y int) bool{"ring": inRing, "drawn point": inDisc} {
			off := centreOffset(x, y, int((movie.Ring+4)*scale), belongs)
			if off > 2 {
				b.t.Errorf("%s, frame %d: the %s of %v is %.1f px off, want at most 2", what, frame, name, point, off)
			}
			worst = max(worst, off)
		}
	}
	b.t.Logf("%s, frame %d: at most %.2f px off, at %.2f px to one of the video", what, frame, worst, scale)
}

// centreOffset is the distance from a place to the middle of the box around the pixels near it that belong.
func centreOffset(x, y float64, reach int, belongs func(x, y int) bool) float64 {
	var box image.Rectangle
	for row := int(y) - reach; row <= int(y)+reach; row++ {
		for column := int(x) - reach; column <= int(x)+reach; column++ {
			if belongs(column, row) {
				box = box.Union(image.Rect(column, row, column+1, row+1))
			}
		}
	}
	if box.Empty() {
		return math.Inf(1)
	}
	return math.Hypot(float64(box.Min.X+box.Max.X)/2-x, float64(box.Min.Y+box.Max.Y)/2-y)
}

// firstPictureWhenToldEarly is the size of a video's first picture, in a browser that reports it before it has loaded.
const firstPictureWhenToldEarly = `(async (file) => {
	const { Movie } = await import("/state/footage.js");
	const request = HTMLVideoElement.prototype.requestVideoFrameCallback;
	HTMLVideoElement.prototype.requestVideoFrameCallback = (report) => {
		HTMLVideoElement.prototype.requestVideoFrameCallback = request;
		queueMicrotask(() => report(0, { mediaTime: 0 }));
	};
	let movie;
	const { width, height } = await new Promise((show, failed) => {
		movie = new Movie({ file }, [[0, 0], [30, 1]], { show, failed });
	});
	movie.close();
	return width + " × " + height;
})(%s)`

// endBeforeTheLastPicture makes the video that is open end before the browser has reported another frame.
const endBeforeTheLastPicture = `((video) => {
	Object.defineProperty(video, "ended", { value: true });
	video.play = async () => setTimeout(() => video.dispatchEvent(new Event("ended")));
})(document.querySelector("video"))`

// The worker has no Python, so these pictures can only be the browser's own. The visitor is read-only.
func TestBrowserDrawsSkeletonsOnTheFramesThatItPlays(t *testing.T) {
	t.Parallel()
	m, _, readOnly := sharing(t)
	source := filepath.Join(t.TempDir(), "source.mp4")
	movie.WriteMP4(t, source, 3000)
	b := openTab(t, readOnly)
	for timing, options := range movie.Timings {
		dir := filepath.Join(m.dir, timing)
		movie.Predictions(t, "clip.slp", dir)
		movie.Copy(t, source, filepath.Join(dir, "clip.mp4"), options)
		b.review(timing + "/clip.slp")
		last := 2999
		if timing == "no edit list" {
			last-- // Chromium stops short of the end, which is then left to the worker's decoder.
		}
		for _, frame := range []int{0, 1500, last} {
			b.drawnOnTheAnimals(timing, frame)
		}
	}

	b.open("#/files")
	b.see(".files", "")
	if size := b.eval(firstPictureWhenToldEarly, filepath.Join(m.dir, "30", "clip.mp4")); size != "320 × 240" {
		t.Errorf("the first picture is %s, want 320 × 240", size)
	}

	key := func(keys string, frame int) {
		t.Helper()
		b.do(chromedp.KeyEvent(keys))
		b.atFrame(frame)
	}
	b.review("29.97/clip.slp")
	b.atFrame(0)
	key(kb.ArrowRight+kb.ArrowRight+kb.ArrowLeft, 1)
	key("w", 6)
	b.see(".animals", "1 animalusually 2female0.88Number 1 of the worst")
	key(kb.Home, 0)
	key("t", 5)
	key("t", 7)
	key("t", 2999)
	key("T", 7)
	b.see(".animal", "track_2")
	key(kb.ArrowLeft+kb.ArrowLeft+kb.ArrowLeft+kb.ArrowLeft, 3)
	b.see(".animal", "<b>male</b>0.25Missing: right")
	b.do(chromedp.KeyEvent("+++"))
	b.see(".ends", "049")
	b.shoot("review")
	x, y := b.middle(".timeline")
	b.do(chromedp.MouseEvent("mousePressed", x+5, y, chromedp.ButtonLeft), chromedp.MouseEvent("mouseReleased", x+5, y))
	b.atFrame(25)
	b.see(".animals", "Not tracked")

	b.fill("[name=frame]", "2990\r")
	b.atFrame(2990)
	key(" ", 2999)
	b.see(".play", "Play")
	b.drawnOnTheAnimals("after playing", 2999)
	b.fill("[name=frame]", "2990\r")
	b.atFrame(2990)
	b.run(endBeforeTheLastPicture)
	key(" ", 2999)

	movie.Predictions(t, "avi.slp", m.dir)
	b.review("avi.slp")
	b.see(".banner", "The video clip.avi is not in the folders that the worker serves")
	b.atFrame(0)
}

func TestBrowserDrawsSkeletonsOnFramesThatTheWorkerDecodes(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	reviewDecodedFrames(t, testenv.Build(t, "testdata/sleap-nn"))
}

func TestBrowserDrawsSkeletonsOnFramesOfTheRealSleapIO(t *testing.T) {
	reviewDecodedFrames(t, filepath.Join(peers.SleapNN(t), "python"))
}

func reviewDecodedFrames(t *testing.T, python string) {
	m, _, readOnly := sharing(t, "--sleap-nn", testenv.Build(t, "testdata/sleap-nn"), "--sleap-python", python)
	movie.Predictions(t, "avi.slp", m.dir)
	movie.Predictions(t, "stills.slp", m.dir)
	movie.Predictions(t, "clip.slp", filepath.Join(m.dir, "mpeg4"))
	movie.Write(t, filepath.Join(m.dir, "clip.avi"), 10, "-c:v", "mjpeg", "-q", "2", "-pix_fmt", "yuvj420p")
	movie.WriteStills(t, filepath.Join(m.dir, "stills"), 10)
	// OpenCV writes this codec by default, and the browser finds out only by trying that it cannot play it.
	movie.Write(t, filepath.Join(m.dir, "mpeg4", "clip.mp4"), 10, "-c:v", "mpeg4", "-q", "2")
	movie.Predictions(t, "clip.slp", filepath.Join(m.dir, "unedited"))
	movie.WriteMP4(t, filepath.Join(m.dir, "source.mp4"), 10)
	movie.Copy(t, filepath.Join(m.dir, "source.mp4"), filepath.Join(m.dir, "unedited", "clip.mp4"), movie.Timings["no edit list"])
	b := openTab(t, readOnly)
	for _, name := range []string{"mpeg4/clip.slp", "unedited/clip.slp", "avi.slp", "stills.slp"} {
		b.review(name)
		for _, frame := range []int{0, 9, 5} {
			b.drawnOnTheAnimals(name, frame)
		}
		if name == "mpeg4/clip.slp" {
			b.see(".banner", "clip.mp4 has 10 frames and the video that was tracked had 3000")
		}
	}
	b.press("Play")
	b.atFrame(9)
	b.see(".play", "Play")

	m.write("clip.avi", "no video")
	b.review("avi.slp")
	b.see(".banner", "sleap-io cannot decode clip.avi")
	b.atFrame(0)
	movie.Write(t, filepath.Join(m.dir, "clip.avi"), 10, "-c:v", "mjpeg", "-q", "2", "-pix_fmt", "yuvj420p")
	b.press("Try again")
	b.drawnOnTheAnimals("the mended video", 2)

	movie.Write(t, filepath.Join(m.dir, "clip.avi"), 10, "-c:v", "mjpeg", "-s", "160x120", "-pix_fmt", "yuvj420p")
	b.review("avi.slp")
	b.see(".banner", "This video is 160 × 120, and the one that was tracked was 320 × 240")
}
