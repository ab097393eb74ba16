package slurm

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestPollingBacksOffAndNeverHurriesPastItsFloor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 97*time.Second)
		defer cancel()
		c, start := &Cluster{pollWanted: make(chan struct{}, 1)}, time.Now()
		var at []int
		poll(ctx, c.pollWanted, func(context.Context) {
			at = append(at, int(time.Since(start).Seconds()))
			if len(at) >= 6 {
				c.Hurry()
			}
		})
		if want := []int{0, 4, 12, 28, 58, 88, 90, 92, 94, 96}; !slices.Equal(at, want) {
			t.Errorf("polled at %v, want %v", at, want)
		}
	})
}

func TestParseMinutes(t *testing.T) {
	for text, want := range map[string]int{
		"90":      90,
		"1:01":    2,
		"4:00:00": 240,
		"1-0":     1440,
		"1-2:30":  1590,
		"1h30m":   90,
		"0":       0,
		"-5m":     0,
		"soon":    0,
	} {
		if got, err := ParseMinutes(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: %d, %v", text, got, err)
		}
	}
}

func FuzzOnlyWhatIsOfferedReachesSbatch(f *testing.F) {
	f.Add("long", 2, "2h")
	f.Add("gpu --wrap=x", -1, "9-0")
	offer := Options{Partitions: []string{"gpu", "long"}, Account: "lab", GPUs: 1, MaxGPUs: 2, Minutes: 5, MaxMinutes: 9}
	offered := regexp.MustCompile(`^--partition=(gpu|long) --account=lab( --gres=gpu:[12])? --time=[1-9]$`)
	f.Add("", 0, "")
	f.Fuzz(func(t *testing.T, partition string, gpus int, limit string) {
		minutes, _ := ParseMinutes(limit)
		args, faults := offer.Args(room.SlurmRequest{Partition: partition, GPUs: &gpus, Minutes: minutes})
		if len(faults) == 0 && !offered.MatchString(strings.Join(args, " ")) {
			t.Error(args)
		}
	})
}

func FuzzTable(f *testing.F) {
	f.Add("7|sleap-rtc-job_1|CANCELLED by 1000|None\n8|a|b\n")
	f.Fuzz(func(t *testing.T, table string) {
		for job, status := range parseTable(table) {
			if !strings.Contains(table, job.ID+"|"+job.Name+"|"+status.State) || strings.Contains(status.State, " ") {
				t.Error(job, status)
			}
		}
	})
}
