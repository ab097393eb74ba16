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
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

func TestPollingBacksOffAndNeverHurriesPastItsFloor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 97*time.Second)
		defer cancel()
		c, start := &Cluster{pollWanted: make(chan struct{}, 1)}, time.Now()
		var at []int
		poll(ctx, DefaultPoll, c.pollWanted, func(context.Context) bool {
			at = append(at, int(time.Since(start).Seconds()))
			if len(at) >= 6 {
				c.Hurry()
			}
			return true
		})
		if want := []int{0, 4, 12, 28, 58, 88, 90, 92, 94, 96}; !slices.Equal(at, want) {
			t.Errorf("polled at %v, want %v", at, want)
		}
	})
}

func TestALongOrBusyJobMakesFewCalls(t *testing.T) {
	for _, c := range []struct {
		setting     time.Duration
		busy        bool
		least, most int
	}{
		{DefaultPoll, false, 120, 125},
		{DefaultPoll, true, 240, 252},
		{5 * time.Minute, false, 12, 19},
		{5 * time.Minute, true, 24, 36},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			site, calls := &Cluster{pollWanted: make(chan struct{}, 1)}, 0
			poll(ctx, c.setting, site.pollWanted, func(context.Context) bool {
				calls++
				if c.busy {
					site.Hurry()
				}
				return true
			})
			if calls < c.least || calls > c.most {
				t.Errorf("%+v: got %d calls in an hour", c, calls)
			}
		})
	}
}

func TestWhatATableSaysOfATask(t *testing.T) {
	// The first is what squeue lists after scancel -u, and the second what sacct does.
	const squeue = "1|a|CANCELLED|JobArrayTaskLimit\n1_0|a|COMPLETED|None\n1_1|a|COMPLETING|None\n"
	const sacct = "1_0|a|TIMEOUT|None\n1_[3,6-19%20]|a|CANCELLED by 0|None\n1_[20-30:5]|a|PENDING|None\n"
	for _, c := range []struct {
		table, id string
		want      cluster.State
	}{
		{squeue, "1_0", cluster.Exited},
		{squeue, "1_1", cluster.Ending},
		{squeue, "1_7", cluster.Cancelled},
		{squeue, "11_7", cluster.Forgotten},
		{sacct, "1_0", cluster.TimedOut},
		{sacct, "1_3", cluster.Cancelled},
		{sacct, "1_4", cluster.Dropped},
		{sacct, "1_6", cluster.Cancelled},
		{sacct, "1_19", cluster.Cancelled},
		{sacct, "1_25", cluster.Waiting},
		{sacct, "1_26", cluster.Dropped},
		{"2|a|OUT_OF_MEMORY|None", "2", cluster.OutOfMemory},
		{"2|a|PREEMPTED|None", "2", cluster.Evicted},
		{"2|a|NODE_FAIL|None", "2", cluster.Evicted},
		{"2|another's|RUNNING|None", "2", cluster.Forgotten},
	} {
		if got := parseTable(c.table).statusOf(cluster.Task{ID: c.id, Name: "a"}); got.State != c.want {
			t.Errorf("%s is %+v, want the state %d, in\n%s", c.id, got, c.want, c.table)
		}
	}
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
	f.Add("7|a|CANCELLED by 1000|None\n8|a|b\n", "7")
	f.Add("7_[1,3-9:2%4]|a|PENDING|None\n", "7_5")
	f.Fuzz(func(t *testing.T, table, id string) {
		status := parseTable(table).statusOf(cluster.Task{ID: id, Name: "a"})
		if status.Word != "" && (!strings.Contains(table, "|a|"+status.Word) || strings.Contains(status.Word, " ")) {
			t.Errorf("%+v is not in the table", status)
		}
	})
}
