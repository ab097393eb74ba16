// Package slurm hands jobs to a Slurm cluster and follows them, through the
// commands that every site has: sbatch, squeue, scancel and sacct.
package slurm

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Options is what the admin sets. Zero values leave the choice to the cluster,
// and give the client none.
type Options struct {
	// Partitions are those that a client may choose; the first is the default.
	Partitions []string
	Account    string
	// GPUs and Minutes are the defaults, and the client's limits unless a larger Max is set.
	GPUs, MaxGPUs       int
	Minutes, MaxMinutes int
	// Extra options go to sbatch as they are.
	Extra []string
}

// Args returns the options of sbatch for a job, or the faults of the client's
// request. Only numbers and the admin's own words come out.
func (o Options) Args(req room.SlurmRequest) (args []string, faults []room.Fault) {
	refuse := func(field, format string, args ...any) {
		faults = append(faults, room.Fault{Field: "slurm." + field, Code: room.CodeNotAllowed, Message: fmt.Sprintf(format, args...)})
	}
	args = slices.Clone(o.Extra)
	switch i := slices.Index(o.Partitions, req.Partition); {
	case req.Partition != "" && i < 0:
		offered := cmp.Or(strings.Join(o.Partitions, ", "), "only the default partition")
		refuse("partition", "the worker offers %s, not %.40q; see its --slurm-partition", offered, req.Partition)
	case len(o.Partitions) > 0:
		args = append(args, "--partition="+o.Partitions[max(i, 0)])
	}
	if o.Account != "" {
		args = append(args, "--account="+o.Account)
	}
	switch gpus, most := *cmp.Or(req.GPUs, &o.GPUs), max(o.GPUs, o.MaxGPUs); {
	case gpus < 0 || gpus > most:
		refuse("gpus", "the worker offers 0 to %d GPUs, not %d; see its --slurm-max-gpus", most, gpus)
	case gpus > 0:
		args = append(args, "--gres=gpu:"+strconv.Itoa(gpus))
	}
	switch minutes, most := cmp.Or(req.Minutes, o.Minutes), max(o.Minutes, o.MaxMinutes); {
	case most == 0 && minutes != 0:
		refuse("minutes", "the worker offers no choice of time; see its --slurm-max-time")
	case minutes < 0 || minutes > most:
		refuse("minutes", "the worker offers up to %d minutes, not %d; see its --slurm-max-time", most, minutes)
	case minutes > 0:
		args = append(args, "--time="+strconv.Itoa(minutes))
	}
	return args, faults
}

var (
	withDays    = regexp.MustCompile(`^(\d{1,4})-(\d{1,2})(?::(\d{1,2}))?(?::(\d{1,2}))?$`)
	withHours   = regexp.MustCompile(`^()(\d{1,5}):(\d{1,2}):(\d{1,2})$`)
	withMinutes = regexp.MustCompile(`^()()(\d{1,7})(?::(\d{1,2}))?$`)
)

// ParseMinutes reads a time limit as sbatch does, or one such as 1h30m, and rounds it up.
func ParseMinutes(text string) (int, error) {
	text = strings.TrimSpace(text)
	total, _ := time.ParseDuration(text) // It is 0 for the forms below.
	for _, form := range []*regexp.Regexp{withDays, withHours, withMinutes} {
		if match := form.FindStringSubmatch(text); match != nil {
			for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second} {
				n, _ := strconv.Atoi(match[i+1]) // A part that is left out is 0.
				total += time.Duration(n) * unit
			}
		}
	}
	if total <= 0 {
		return 0, fmt.Errorf("%.40q is not a time limit; write minutes, HH:MM:SS, DAYS-HH:MM:SS or 2h30m", text)
	}
	return int((total-1)/time.Minute) + 1, nil
}
