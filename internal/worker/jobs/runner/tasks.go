package runner

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// tasksFile has, for each task of an array, the name of its job's folder. Those lie beside the array's.
const tasksFile = "tasks"

// WriteTasks says which job each task of a Slurm array is to run.
func WriteTasks(dir string, names []string) error {
	return os.WriteFile(filepath.Join(dir, tasksFile), []byte(strings.Join(names, "\n")), 0o600)
}

func runArrayTask(dir string) (int, error) {
	list, err := os.ReadFile(filepath.Join(dir, tasksFile))
	if err != nil {
		return 1, err
	}
	names := strings.Fields(string(list))
	index, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID"))
	if err != nil || index < 0 || index >= len(names) {
		return 1, fmt.Errorf("SLURM_ARRAY_TASK_ID is not one of the %d tasks in %s", len(names), dir)
	}
	return runOnNode(filepath.Join(filepath.Dir(dir), names[index]), os.Getenv("SLURM_ARRAY_JOB_ID")+"_"+strconv.Itoa(index))
}
