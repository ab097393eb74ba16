package slp

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// mostAllocated is the budget of package hdf5, and half as much again for what is decoded.
const mostAllocated = 384 << 20

func sequence(names string) string { return `{"backend":{"filenames":[` + names + `"last.png"]}}` }

func TestWhatVideosDecodeToIsBounded(t *testing.T) {
	var folders strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&folders, `"%d/a.png",`, i)
	}
	half := sequence(strings.Repeat(`"",`, 1_000_001))
	for name, tc := range map[string]struct {
		rows []string
		want string
	}{
		"names of two videos": {[]string{half, half}, "2000000 names"},
		"text":                {[]string{strings.Repeat(" ", 64<<20+1)}, "64 MiB"},
		"folders":             {[]string{sequence(folders.String())}, "10000 folders"},
		"a long name":         {[]string{`{"filename":"` + strings.Repeat("a", 4097) + `"}`}, "4096 bytes"},
	} {
		testenv.Allocates(t, 16<<20, func() {
			if _, err := parseVideos(tc.rows); err == nil || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("%s: got %v, want %q", name, err, tc.want)
			}
		})
	}
	videos, err := parseVideos([]string{sequence(strings.Repeat(`"/data/a.png",`, 100_000))})
	if err != nil || len(videos[0].Images) != 100_001 {
		t.Errorf("a long sequence was not read: %v", err)
	}
}

func TestASmallFileWithMillionsOfNamesIsRefused(t *testing.T) {
	testenv.Allocates(t, mostAllocated, func() {
		if _, err := ReadFile(filepath.Join(samples, "too-many-names.slp")); err == nil || !strings.Contains(err.Error(), "names") {
			t.Errorf("got %v, want the limit of names", err)
		}
	})
}

func TestLargeLabelsAreHeldOneAtATime(t *testing.T) {
	testenv.Long(t)
	synctest.Test(t, func(t *testing.T) {
		var holders atomic.Int64
		finish := make(chan struct{})
		hold := func(name string) {
			go func() {
				_, release, err := Hold(filepath.Join(samples, name))
				defer release()
				if err != nil {
					t.Error(err)
				}
				holders.Add(1)
				<-finish
			}()
			synctest.Wait()
		}
		hold("many-names.slp")
		hold("three.slp")
		hold("many-names.slp")
		if n := holders.Load(); n != 2 {
			t.Errorf("%d files are held, want one of the large ones and the small one", n)
		}
		close(finish)
		synctest.Wait()
		if n := holders.Load(); n != 3 {
			t.Errorf("%d files were held in the end, want all 3", n)
		}
	})
}

func TestWhatASkeletonDecodesToIsBounded(t *testing.T) {
	header := func(nodes int) string {
		name := strings.Repeat("n", 1<<20)
		return `{"nodes":[{"name":"` + name + `"}],"skeletons":[{"nodes":[` + strings.Repeat(`{},`, nodes) + `{}]}]}`
	}
	if nodes := parseSkeleton(header(5000)).Nodes; len(nodes) != 1000 || len([]rune(nodes[0])) != 200 {
		t.Errorf("got %d nodes, want 1000 with short names", len(nodes))
	}
	if nodes := parseSkeleton(header(200_000)).Nodes; nodes != nil {
		t.Errorf("a header past the limit gave %d nodes", len(nodes))
	}
}

// FuzzDescriptions repeats a part of the text, as a compressed dataset can at no cost.
func FuzzDescriptions(f *testing.F) {
	f.Add(`{"backend":{"filenames":[`, `"",`, `"a"]}}`, uint8(23))
	f.Add(`{"skeletons":[{"links":[`, `{},`, `{}]}]}`, uint8(22))
	f.Add(`{"filename":[`, `"a/b",`, `"a"]}`, uint8(3))
	f.Fuzz(func(t *testing.T, start, part, end string, doublings uint8) {
		text := start + strings.Repeat(part, min(1<<(doublings%24), (32<<20)/(len(part)+1))) + end
		testenv.Allocates(t, mostAllocated, func() {
			videos, _ := parseVideos([]string{text})
			Labels{Videos: videos}.Sources()
			parseSkeleton(text)
		})
	})
}
