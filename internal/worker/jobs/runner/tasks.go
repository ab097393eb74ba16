package runner

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
)

// The files in the folder of a batch's submission to the cluster.
const (
	// tasksFile has a line for each task, with the names of its jobs' folders. Those lie beside the submission's.
	tasksFile = "tasks"
	// recalledFile has the index of each task that is to start no further job.
	recalledFile = "recalled"
)

// WriteTasks makes the folder of a submission, and says there which jobs each task is to run.
func WriteTasks(dir string, tasks [][]string) error {
	var lines []string
	for _, names := range tasks {
		lines = append(lines, strings.Join(names, " "))
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	if err := touch(filepath.Join(dir, recalledFile), 0); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, tasksFile), []byte(strings.Join(lines, "\n")), 0o600)
}

// Recall tells a task to start no further job.
func Recall(dir string, index int) error {
	f, err := os.OpenFile(filepath.Join(dir, recalledFile), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(f, index)
	return errors.Join(err, f.Close())
}

// Recalled reports whether [Recall] was called for a task.
func Recalled(dir string, index int) bool {
	text, _ := os.ReadFile(filepath.Join(dir, recalledFile)) // Earlier releases made none.
	return slices.Contains(strings.Fields(string(text)), strconv.Itoa(index))
}

// runArrayTask runs the jobs of one task in turn. It may leave some undone, and the worker submits those again.
func runArrayTask(dir string) (code int, err error) {
	list, err := os.ReadFile(filepath.Join(dir, tasksFile))
	if err != nil {
		return 1, err
	}
	tasks := strings.Split(string(list), "\n")
	// A submission of one task is no array.
	index, slurmID := 0, cmp.Or(os.Getenv("SLURM_JOB_ID"), "unknown")
	if len(tasks) > 1 {
		index, err = strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID"))
		if err != nil || index < 0 || index >= len(tasks) {
			return 1, fmt.Errorf("SLURM_ARRAY_TASK_ID is not one of the %d tasks in %s", len(tasks), dir)
		}
		slurmID = os.Getenv("SLURM_ARRAY_JOB_ID") + "_" + strconv.Itoa(index)
	}

	r := newRunner(slurmID)
	defer r.tidy()
	start := time.Now()
	for i, name := range strings.Fields(tasks[index]) {
		if len(r.signals) > 0 || (i > 0 && time.Since(start) > taskSpan) || Recalled(dir, index) {
			break
		}
		job := filepath.Join(filepath.Dir(dir), name)
		taken, err := takeOnNode(job)
		if err != nil {
			return 1, err
		}
		if !taken {
			continue
		}
		end, err := r.run(job)
		code = cmp.Or(end.code, code)
		// The worker learns why a program was killed only when the task has ended.
		if err != nil || !end.goesOn || end.code == exitKilled {
			return code, err
		}
	}
	return code, nil
}

// takeOnNode claims a job, and reports false if another runner has it, or it has been packed. It fails if the mark
// cannot be made, as over a quota: the worker submits again a job that has left no trace, so that must not have run.
func takeOnNode(dir string) (bool, error) {
	err := touch(filepath.Join(dir, takenFile), os.O_EXCL)
	packed := errors.Is(err, fs.ErrNotExist) && !drive.Exists(dir) && drive.Exists(filepath.Join(filepath.Dir(dir), planFile))
	if packed || errors.Is(err, fs.ErrExist) {
		return false, nil
	}
	return err == nil, err
}
