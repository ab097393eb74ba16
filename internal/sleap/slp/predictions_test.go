package slp

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func predictionsFile(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("../../../testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// poses has a line for each animal of a file.
func poses(data []byte) (lines []string, err error) {
	p, err := OpenPredictions(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	tracks, err := p.Tracks()
	if err != nil {
		return nil, err
	}
	lines = append(lines, fmt.Sprint(p.Skeleton(), tracks))
	err = p.Scan(func(_ int64, frame Frame) error {
		for _, animal := range frame.Instances {
			points, err := p.AppendPoints(nil, animal)
			if err != nil {
				return err
			}
			lines = append(lines, fmt.Sprint(frame.Video, frame.Index, animal.Track, animal.Predicted, animal.Score, points))
		}
		return nil
	})
	return lines, err
}

func TestPosesAreReadAsSleapIOWroteThem(t *testing.T) {
	predicted := []string{
		"{[head left right] [[0 1] [0 2]]} [female <b>male</b> track_2]",
		"0 0 0 true 0.875 [{40 30} {18 70} {62 80}]",
		"0 3 1 true 0.25 [{221 63} {199 103} {NaN NaN}]",
		"0 2999 2 true 0.875 [{233 129} {211 169} {255 179}]",
	}
	for name, want := range map[string]struct {
		count int
		some  []string
	}{
		"review/clip.slp":   {40, predicted},
		"review/packed.slp": {40, predicted},
		"labels/three.slp":  {4, []string{"1 2 -1 false 0 [{1 1} {1 1} {1 1}]"}},
		"labels/empty.slp":  {1, nil},
	} {
		got, err := poses(predictionsFile(t, name))
		if err != nil || len(got) != want.count {
			t.Errorf("%s: got %d lines and %v, want %d", name, len(got), err, want.count)
		}
		for _, line := range want.some {
			if !slices.Contains(got, line) {
				t.Errorf("%s lacks %q in %q", name, line, got)
			}
		}
	}
}

func FuzzPoses(f *testing.F) {
	for _, name := range []string{"review/clip.slp", "review/packed.slp"} {
		data := predictionsFile(f, name)
		f.Add(data)
		f.Add(data[:len(data)-100])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.Allocates(t, mostAllocated, func() {
			if _, err := poses(data); err != nil && err.Error() == "" {
				t.Error("an error says nothing")
			}
		})
	})
}

func TestPosesPastTheLimitsAreRefused(t *testing.T) {
	numbers := func(values ...uint64) (data []byte) {
		for _, value := range values {
			data = binary.LittleEndian.AppendUint64(data, value)
		}
		return data
	}
	score := binary.LittleEndian.AppendUint32(nil, math.Float32bits(0.875))
	for want, change := range map[string][2][]byte{
		// The first frame's number, and the range of its instances.
		"limit of 1000 animals": {numbers(2995, 0, 2), numbers(2995, 0, MaxFrameInstances+1)},
		"share their instances": {numbers(2995, 0, 2), numbers(2995, 0, 30)},
		// The first instance's score, and the range of its points.
		"limit of 1000 points": {slices.Concat(score, numbers(0, 3)), slices.Concat(score, numbers(0, maxNodes+1))},
		// The length of the list of tracks, which may grow without end.
		"limit of 200000 tracks": {numbers(3, math.MaxUint64), numbers(maxTracks+1, math.MaxUint64)},
	} {
		_, err := poses(bytes.Replace(predictionsFile(t, "review/clip.slp"), change[0], change[1], 1))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
