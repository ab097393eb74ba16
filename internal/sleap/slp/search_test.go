package slp

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestNoGuessFitsTwoVideos(t *testing.T) {
	for stored, want := range map[string]string{
		"/old/day1/cam.mp4":                   "/old/day1/cam.mp4 /p/old/day1/cam.mp4 /p/day1/cam.mp4 /p/cam.mp4",
		"day1/cam.mp4":                        "day1/cam.mp4 /p/day1/cam.mp4 /p/cam.mp4",
		"C:/day1/cam.mp4 C:/day2/Cam.mp4":     "C:/day1/cam.mp4 /p/day1/cam.mp4",
		"cam.mp4 day2/cam.mp4":                "cam.mp4 /p/cam.mp4",
		"/a/day/cam.mp4 /b/day/cam.mp4":       "/a/day/cam.mp4 /p/a/day/cam.mp4",
		"/a/cam.mp4 /a/cam.mp4":               "/a/cam.mp4 /p/a/cam.mp4 /p/cam.mp4",
		"/stills/":                            "/stills /p/stills /p",
		"/day1/stills/ /day2/stills/ /x.mp4 ": "/day1/stills /p/day1/stills",
	} {
		var sources []Source
		for _, name := range strings.Fields(stored) {
			sources = append(sources, Source{Stored: name})
		}
		got := filepath.ToSlash(strings.Join(NewSearch(sources).Places(sources[0], "/p/labels.slp"), " "))
		if got != want {
			t.Errorf("the first of %s is looked for at %s, want %s", stored, got, want)
		}
	}
}

func TestOnlyTheUserMakesOneFileStandForTwo(t *testing.T) {
	day1, day2 := Source{Stored: "day1/cam.mp4"}, Source{Stored: "day2/cam.mp4"}
	for _, guessed := range []bool{false, true} {
		taken := Taken{}
		taken.Take(day1, "/p/cam.mp4", guessed)
		if rival := taken.Take(day1, "/p/cam.mp4", true); rival != "" {
			t.Errorf("a video is its own rival: %s", rival)
		}
		if rival := taken.Take(day2, "/p/cam.mp4", false); (rival == day1.Stored) != guessed {
			t.Errorf("with guessed = %v, the rival is %q", guessed, rival)
		}
	}
}
