package review

import (
	"bytes"
	"encoding/binary"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/movie"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// frameAt follows a clock, as the page does.
func frameAt(clock [][2]float64, seconds float64) float64 {
	end := 1
	for end < len(clock)-1 && clock[end][1] <= seconds {
		end++
	}
	a, b := clock[end-1], clock[end]
	return a[0] + (seconds-a[1])*(b[0]-a[0])/(b[1]-a[1])
}

func TestAClockAgreesWithTheFramesThatFFmpegDecodes(t *testing.T) {
	dir := t.TempDir()
	source := filepath.Join(dir, "source.mp4")
	movie.WriteMP4(t, source, 250)
	timings := maps.Clone(movie.Timings)
	timings["cut without decoding"] = []string{"-ss", "1", "-i", "IN"}
	for name, options := range timings {
		path := filepath.Join(dir, "clip.mov")
		movie.Copy(t, source, path, options)
		probe := []string{"-v", "error", "-show_entries", "frame=pts_time", "-of", "default=nw=1:nk=1", path}
		out, err := exec.CommandContext(t.Context(), testenv.Program(t, "ffprobe"), probe...).Output()
		must(t, err)
		data, err := os.ReadFile(path)
		must(t, err)
		times, ok := readFrameTimes(bytes.NewReader(data), int64(len(data)))
		decoded := strings.Fields(string(out))
		if !ok || len(times.ticks)-1 != len(decoded) {
			t.Errorf("%s: got %d frames (%t), want %d", name, len(times.ticks)-1, ok, len(decoded))
			continue
		}
		clock := times.clock()
		if steady := name != "dropped frames"; steady != (len(clock) == 2) {
			t.Errorf("%s: the clock has %d points", name, len(clock))
		}
		start, _ := strconv.ParseFloat(decoded[0], 64)
		for frame, text := range decoded {
			seconds, _ := strconv.ParseFloat(text, 64)
			if got := frameAt(clock, seconds-start); math.Abs(got-float64(frame)) > 0.26 {
				t.Fatalf("%s: the time of frame %d leads to %.2f", name, frame, got)
			}
		}
	}

	for name, options := range map[string][]string{"fragments.mp4": {"-movflags", "frag_keyframe"}, "clip.mkv": nil} {
		movie.Copy(t, source, filepath.Join(dir, name), append([]string{"-i", "IN"}, options...))
		data, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		if _, ok := readFrameTimes(bytes.NewReader(data), int64(len(data))); ok {
			t.Errorf("%s has a clock", name)
		}
	}
}

func boxOf(name string, content ...[]byte) []byte {
	body := slices.Concat(content...)
	return slices.Concat(words(uint32(8+len(body))), []byte(name), body)
}

func words(values ...uint32) (data []byte) {
	for _, value := range values {
		data = binary.BigEndian.AppendUint32(data, value)
	}
	return data
}

// videoOf has runs of frames, each a count and a duration.
func videoOf(runs ...uint32) []byte {
	table := boxOf("minf", boxOf("stbl", boxOf("stts", words(0, uint32(len(runs)/2)), words(runs...))))
	media := boxOf("mdia", boxOf("hdlr", words(0, 0), []byte("vide")), boxOf("mdhd", words(0, 0, 0, 30_000)), table)
	return boxOf("moov", boxOf("trak", media))
}

func TestAnMP4PastTheLimitsHasNoClock(t *testing.T) {
	hasClock := func(data []byte) bool {
		times, ok := readFrameTimes(bytes.NewReader(data), int64(len(data)))
		return ok && len(times.clock()) <= clockPoints
	}
	if !hasClock(videoOf(108_000, 1001)) {
		t.Error("an hour has no clock")
	}
	for name, data := range map[string][]byte{
		"frames": videoOf(maxFrames+1, 1000),
		"boxes":  append(bytes.Repeat(boxOf("free"), maxBoxes), videoOf(10, 1000)...),
		"stalls": videoOf(slices.Repeat([]uint32{10, 1000, 1, 9000}, clockPoints)...),
	} {
		if hasClock(data) {
			t.Errorf("a file of too many %s has a clock", name)
		}
	}
}

func FuzzFrameTimes(f *testing.F) {
	f.Add(videoOf(10, 1000, 1, 5000, 10, 990))
	f.Add(videoOf(10, 0))
	f.Fuzz(func(t *testing.T, data []byte) {
		times, ok := readFrameTimes(bytes.NewReader(data), int64(len(data)))
		if !ok {
			return
		}
		clock := times.clock()
		for i := 1; i < len(clock); i++ {
			if clock[i][0] <= clock[i-1][0] || clock[i][1] < clock[i-1][1] {
				t.Fatalf("the clock runs backwards at its point %d", i)
			}
		}
	})
}
