package slurm

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

// script is the same for every job. What to run reaches it as arguments.
const script = "#!/bin/sh\nexec \"$@\"\n"

// Submission is a job, or an array of them.
type Submission struct {
	Name string
	// Dir is where the script and the logs go. The nodes must share it.
	Dir     string
	Options []string
	Argv    []string
	// Tasks, if not 0, makes an array, of which Width run at once.
	Tasks, Width int
}

// LogFile is in a submission's folder, and has what Slurm itself says on the node.
const LogFile = "slurm.log"

// TaskLog is the LogFile of one task of an array.
func TaskLog(task string) string { return task + "." + LogFile }

// The answer is ID or ID;CLUSTER, or what a site's wrapper passes on from a plain sbatch.
var answers = []*regexp.Regexp{
	regexp.MustCompile(`(?m)^(\d+)(?:;(\w[\w.-]*))?\s*$`),
	regexp.MustCompile(`Submitted batch job (\d+)(?: on cluster (\w[\w.-]*))?`),
}

// Submit hands a job to the cluster.
func (c *Cluster) Submit(ctx context.Context, s Submission) (Job, error) {
	path := filepath.Join(s.Dir, "batch.sh")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		return Job{}, err
	}
	// Ours come last, so that they win. Slurm is not to run a job again: the worker knows where it left off.
	ours := []string{"--parsable", "--job-name=" + s.Name, "--chdir=" + s.Dir, "--nodes=1", "--no-requeue"}
	if s.Tasks > 0 {
		ours = append(ours, fmt.Sprintf("--array=0-%d%%%d", s.Tasks-1, s.Width), "--output="+TaskLog("%a"), path)
	} else {
		ours = append(ours, "--output="+LogFile, path)
	}
	out, err := c.run(ctx, "sbatch", slices.Concat([]string{"--export=ALL"}, s.Options, ours, s.Argv)...)
	if err != nil {
		return Job{}, err
	}
	for _, answer := range answers {
		if match := answer.FindStringSubmatch(out); match != nil {
			return Job{ID: match[1], Name: s.Name, Cluster: match[2]}, nil
		}
	}
	return Job{}, fmt.Errorf("sbatch printed %.100q and no job id", out)
}

var arrayLimits = regexp.MustCompile(`(?m)(?:^MaxArraySize\s*=\s*|\bmax_array_tasks=)(\d+)`)

// ArrayLimit returns the most tasks that an array may have, or 1 where arrays are
// turned off. A cluster that does not say is taken to have Slurm's default.
func (c *Cluster) ArrayLimit(ctx context.Context) int {
	config, _ := c.run(ctx, "scontrol", "show", "config")
	limit := maxArray
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		n, _ := strconv.Atoi(match[1]) // Too large a number gives the largest.
		limit = min(limit, max(n, 1))
	}
	return limit
}
