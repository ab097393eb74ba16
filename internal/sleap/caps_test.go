package sleap

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestEachNumberHasItsRange(t *testing.T) {
	// Each option has its least and its greatest value, and then one past each.
	ranges := map[string]string{
		"max-epochs":     "1 10000 0 10001",
		"batch-size":     "1 256 0 257",
		"learning-rate":  "1e-10 1 9e-11 1.01",
		"peak-threshold": "0 1 -0.01 1.01",
		"max-instances":  "1 10000 0 10001",
		"video-index":    "0 9999 -1 10000",
	}
	checked := map[string]bool{}
	for _, kind := range []room.JobKind{room.JobTrain, room.JobTrack} {
		for _, o := range Options(kind) {
			for i, value := range strings.Fields(ranges[o.Flag]) {
				checked[o.Flag] = true
				spec := NewSpec(kind, nil)
				if err := o.Set(spec, []string{value}); err != nil {
					t.Fatal(err)
				}
				if refused := strings.Contains(faultsOf(spec), "it must be from"); refused != (i >= 2) {
					t.Errorf("%s --%s %s is refused: %t", kind, o.Flag, value, refused)
				}
			}
		}
	}
	if len(checked) != len(ranges) {
		t.Errorf("the only options found are %v", checked)
	}
}

func TestALongWordForSleapNNIsRefused(t *testing.T) {
	for size, want := range map[int]bool{16 << 10: false, 16<<10 + 1: true} {
		spec := NewSpec(room.JobTrack, []string{"--anchor_part", strings.Repeat("x", size)})
		if refused := strings.Contains(faultsOf(spec), "16 KiB"); refused != want {
			t.Errorf("a word of %d bytes is refused: %t", size, refused)
		}
	}
}

func TestTooManyWordsForSleapNNAreRefused(t *testing.T) {
	for words, want := range map[int]bool{256: false, 257: true} {
		spec := NewSpec(room.JobTrack, slices.Repeat([]string{"-x"}, words))
		if refused := strings.Contains(faultsOf(spec), "at most 256 words"); refused != want {
			t.Errorf("%d words are refused: %t", words, refused)
		}
	}
}

func TestAConfigIncludesAtMost32Files(t *testing.T) {
	for files, want := range map[int]bool{32: false, 33: true} {
		text := "defaults:\n"
		for i := range files {
			text += fmt.Sprintf("- part%d\n", i)
		}
		config, err := ParseConfig([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		_, err = config.Includes("dir", func(string) ([]byte, error) { return []byte("seed: 1"), nil })
		if refused := err != nil; refused != want {
			t.Errorf("%d files: %v", files, err)
		}
	}
}
