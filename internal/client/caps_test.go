package client_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestANamesakeIsRefusedAfterSixSeconds(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	r := roomtest.Start(t)
	info := wantVerified(t, r.Client, "gpu1")
	r.StopWorker()
	addWorker(t, r, "gpu1", secrets.Generate())
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	start := time.Now()
	_, err := client.Dial(ctx, info.Again(r.Client))
	if fault.KindOf(err) != fault.Refused || time.Since(start) < 6*time.Second || ctx.Err() != nil {
		t.Errorf("got %v after %v", err, time.Since(start))
	}
}

func TestAJobWhoseVideosFitNoFrameIsRefused(t *testing.T) {
	t.Parallel()
	c := roomtest.Start(t).Connect(t)
	path := strings.Repeat("x", 75)
	link := room.VideoLink{Labels: path, Stored: path, Path: path, Local: path}
	for videos, tooLarge := range map[int]bool{1500: false, 1600: true} {
		track := &room.TrackSpec{Videos: slices.Repeat([]room.VideoLink{link}, videos)}
		_, err := c.Submit(t.Context(), room.JobSpec{Kind: room.JobTrack, Track: track})
		if room.HasCode(err, room.CodeTooLarge) != tooLarge {
			t.Errorf("%d videos: %v", videos, err)
		}
	}
}

func TestOnlyTheNewestHundredJobsAreCompared(t *testing.T) {
	jobs := slices.Repeat([]room.Job{{ID: "newer", Kind: room.JobTrain}}, 101)
	jobs[100].ID = "oldest"
	if ids := client.Comparable(jobs); len(ids) != 100 || slices.Contains(ids, "oldest") {
		t.Errorf("got %v", ids)
	}
}
