package slp

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

const samples = "../../../testdata/labels"

func TestEveryLayoutReadsAlike(t *testing.T) {
	three := []Video{{Path: "day1/cam.mp4"}, {Path: "/data/a/cam.mp4"}, {Path: "C:/Mäuse/spare.avi", Unlabelled: true}}
	stills := []string{"/laptop/stills/0.png", "/laptop/stills/1.png"}
	nodes := []string{"head", "thorax", "tail"}
	for name, want := range map[string]Labels{
		"three.slp":             {three, 3, nodes},
		"fixed-strings.slp":     {three, 3, nodes},
		"compressed.slp":        {three, 3, nodes},
		"superblock2.slp":       {three, 3, nodes},
		"superblock2-dense.slp": {three, 3, nodes},
		"images.slp":            {[]Video{{Path: stills[0], Images: stills}}, 1, nodes},
		"embedded.pkg.slp":      {[]Video{{}}, 2, nodes},
		"empty.slp":             {nil, 0, nodes},
	} {
		if got, err := ReadFile(filepath.Join(samples, name)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func sample(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join(samples, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestWhatCannotBeReadSaysWhy(t *testing.T) {
	// The root group's B-tree becomes an inner node that is its own first child.
	looped := sample(t, "three.slp")
	tree := bytes.Index(looped, []byte("TREE"))
	looped[tree+5] = 1
	copy(looped[tree+32:], []byte{byte(tree), byte(tree >> 8), 0, 0})

	// The list of three videos claims more than it has.
	claiming := func(videos uint16) []byte {
		data := sample(t, "fixed-strings.slp")
		shape := bytes.Index(data, []byte("\x01\x01\x01\x00\x00\x00\x00\x00\x03\x00"))
		binary.LittleEndian.PutUint16(data[shape+8:], videos)
		return data
	}

	for want, data := range map[string][]byte{
		"not an HDF5 file": []byte("labels\n"),
		"cut short":        sample(t, "three.slp")[:1000],
		"16 levels":        looped,
		"10000 videos":     claiming(10_001),
		"its video 3":      claiming(10_000),
	} {
		if _, err := Read(bytes.NewReader(data), int64(len(data))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAHugeHeaderIsRefusedUnread(t *testing.T) {
	data := sample(t, "three.slp")
	root := int(data[64])
	// The two reads before it count as 512 bytes each. A header within the limit is read, as far as the sample goes.
	const left = 256<<20 - 2*512
	for size, want := range map[uint32]string{left: "cannot be read: EOF", left + 1: "256 MiB"} {
		binary.LittleEndian.PutUint32(data[root+8:], size)
		if _, err := Read(bytes.NewReader(data), 1<<40); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, name := range []string{"images.slp", "compressed.slp", "superblock2.slp", "superblock2-dense.slp"} {
		f.Add(sample(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var labels Labels
		var sources []Source
		testenv.Allocates(t, mostAllocated, func() {
			labels, _ = Read(bytes.NewReader(data), int64(len(data)))
			sources = labels.Sources()
		})
		for _, source := range sources {
			if source.Stored == "" || source.Video >= len(labels.Videos) || labels.Frames < 0 {
				t.Errorf("%+v in %+v", source, labels)
			}
		}
	})
}

func TestOnlyTheLongestPrefixApplies(t *testing.T) {
	prefixes := map[string]string{"/data/a": "/data/b", "/data": "/mnt", `Z:\lab\`: "/lab", "/v/take": "/v/final"}
	for stored, want := range map[string]string{
		"/data/a/cam.mp4": "/data/b/cam.mp4",
		"/data/c/cam.mp4": "/mnt/c/cam.mp4",
		"Z:/lab/cam.mp4":  "/lab/cam.mp4",
		"/v/take2.mp4":    "/v/final2.mp4",
		"/other/cam.mp4":  "",
	} {
		if got, ok := Remap(stored, prefixes); got != want || ok != (want != "") {
			t.Errorf("%s became %q, want %q", stored, got, want)
		}
	}
}
