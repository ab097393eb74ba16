package slurm

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

// script is the same for every job. What to run reaches it as arguments.
const script = `#!/bin/sh
program=$1
[ -x "$program" ] || program=$2
shift 2
exec "$program" "$@"
`

// scriptName carries the ticket, as squeue shows it and no site has another use for it.
func scriptName(s cluster.Submission) string { return "batch-" + s.Ticket + ".sh" }

const logFile = "slurm.log"

// Log implements [cluster.Cluster].
func (c *Cluster) Log(t cluster.Task) string {
	if _, index, inArray := strings.Cut(t.ID, "_"); inArray {
		return index + "." + logFile
	}
	return logFile
}

// The answer is ID or ID;CLUSTER, or what a site's wrapper passes on from a plain sbatch.
var answers = []*regexp.Regexp{
	regexp.MustCompile(`(?m)^(\d+)(?:;(\w[\w.-]*))?\s*$`),
	regexp.MustCompile(`Submitted batch job (\d+)(?: on cluster (\w[\w.-]*))?`),
}

// Submit implements [cluster.Cluster]. Several tasks are an array.
func (c *Cluster) Submit(ctx context.Context, s cluster.Submission) ([]cluster.Task, error) {
	// The admin may have changed the limits since the job was taken.
	options, faults := c.cfg.Args(s.Request)
	if len(faults) > 0 {
		return nil, cluster.Refusal(cluster.ErrRejected, faults[0].Message)
	}
	path := filepath.Join(s.Dir, scriptName(s))
	defer func() { _ = os.Remove(path) }() // Slurm keeps a copy.
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		return nil, err
	}
	// Without --requeue, a failed Prolog cancels the job. A second runner does no work twice.
	defaults := []string{"--export=ALL", "--requeue"}
	if s.Yields {
		defaults = append(defaults, fmt.Sprint("--nice=", niceness))
	}
	// Ours come last, so that they win.
	ours := []string{"--parsable", "--job-name=" + s.Name, "--chdir=" + s.Dir, "--nodes=1"}
	if s.Tasks > 1 {
		ours = append(ours, fmt.Sprintf("--array=0-%d", s.Tasks-1), "--output=%a."+logFile)
	} else {
		ours = append(ours, "--output="+logFile)
	}
	command := []string{path, c.cfg.Program, cmp.Or(c.cfg.Link, c.cfg.Program)}
	out, err := c.run(ctx, "sbatch", slices.Concat(defaults, options, ours, command, s.Args)...)
	if err != nil {
		return nil, classify(err)
	}
	for _, answer := range answers {
		if match := answer.FindStringSubmatch(out); match != nil {
			return tasksOf(s, match[1], match[2]), nil
		}
	}
	tasks, err := c.Find(ctx, s)
	if err == nil && len(tasks) == 0 {
		err = cluster.Refusal(cluster.ErrRejected, fmt.Sprintf("sbatch printed %.100q and no job id", out))
	}
	return tasks, err
}

var (
	// saysFull matches the limits on submitted jobs of a user, account or QOS, MaxJobCount, and a drained partition.
	saysFull = regexp.MustCompile(`Submit\w*Limit|MaxSubmit|temporarily unable|temporarily unavailable|try again|inactive or drain`)
	// All limits share one sentence. Slurm names the limit before it, unless a wrapper drops that.
	saysPolicy  = regexp.MustCompile(`violates accounting/QOS policy`)
	namesALimit = regexp.MustCompile(`\b(QOS|Assoc|Max)[A-Z]\w+`)
)

// classify says what a failure of sbatch means.
func classify(err error) error {
	words := err.Error()
	switch {
	case unanswered(err):
		return err
	case saysFull.MatchString(words), saysPolicy.MatchString(words) && !namesALimit.MatchString(words):
		return cluster.Refusal(cluster.ErrFull, words)
	}
	return cluster.Refusal(cluster.ErrRejected, words)
}

func tasksOf(s cluster.Submission, id, clusterName string) []cluster.Task {
	tasks := slices.Repeat([]cluster.Task{{ID: id, Name: s.Name, Cluster: clusterName}}, s.Tasks)
	if s.Tasks > 1 {
		for i := range tasks {
			tasks[i].ID = fmt.Sprintf("%s_%d", id, i)
		}
	}
	return tasks
}

var clustersOption = regexp.MustCompile(`^--clusters?=(.+)`)

// Find implements [cluster.Cluster]. It looks among the jobs of the submission's name.
func (c *Cluster) Find(ctx context.Context, s cluster.Submission) ([]cluster.Task, error) {
	var where string
	for _, option := range c.cfg.Extra {
		if match := clustersOption.FindStringSubmatch(option); match != nil {
			where = match[1]
		}
	}
	out, err := c.run(ctx, "squeue", onCluster(where, ownJobs("--name="+s.Name, "--format=%F|%o")...)...)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(out) {
		if name, isHeading := strings.CutPrefix(line, "CLUSTER: "); isHeading {
			where = strings.TrimSpace(name)
		}
		if id, command, _ := strings.Cut(line, "|"); strings.Contains(command, scriptName(s)) {
			return tasksOf(s, id, where), nil
		}
	}
	return nil, nil
}

// ownJobs returns the arguments of an squeue that lists this user's jobs, also those that have just ended.
func ownJobs(more ...string) []string {
	return append([]string{"--noheader", "--all", "--states=all", fmt.Sprint("--user=", os.Getuid())}, more...)
}
