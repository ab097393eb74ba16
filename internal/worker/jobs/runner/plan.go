// Package runner is the process that runs one job: a second sleap-rtc, on the
// worker's machine or on a node of the cluster. It needs no worker once it has
// started. The two share only the files in the job's folder, so a node needs no
// network, no port and no secret, and any later worker can take the job over.
//
// After a video of a batch a runner may go on to another, with sleap-nn still loaded.
package runner

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// The files that a worker and a runner share.
const (
	planFile    = "plan.json"
	journalFile = "journal.jsonl"
	// requestsFile grows by a byte for each [Request].
	requestsFile = "stops"
	// takenFile is made by the one runner that may run the job, or by a worker that wants none to.
	takenFile = "taken"
	// reserveFile holds space for the journal's last lines.
	reserveFile = "reserve"
)

// Plan is a job that has been checked: all that is needed to run it.
type Plan struct {
	Version int    `json:"version"`
	ID      string `json:"id"`
	Tag     string `json:"tag"`
	Dir     string `json:"dir"`
	// Scratch is the job's own folder among the records.
	Scratch string `json:"scratch"`

	// A plan has a program, work for sleap-nn, or what the members of a batch share.
	Program string    `json:"program,omitempty"`
	Argv    []string  `json:"argv,omitempty"`
	Sleap   *nn.Plan  `json:"sleap,omitempty"`
	Batch   *nn.Batch `json:"batch,omitempty"`

	// Spec is the job as submitted, and Video what a batch was told of this
	// member. The first release kept neither.
	Spec  *room.JobSpec    `json:"spec,omitempty"`
	Video *room.BatchVideo `json:"video,omitempty"`
}

// ReadPlan reads the plan in a job's folder.
func ReadPlan(dir string) (*Plan, error) { return PlanIn(&store.Folder{Dir: dir}) }

// PlanIn is [ReadPlan] for a job that may have ended, and been packed.
func PlanIn(files *store.Folder) (*Plan, error) {
	var p Plan
	return &p, files.Read(planFile, &p)
}

// UnpackPlan puts a plan that is only in a pack back into its folder.
func UnpackPlan(files *store.Folder) error { return files.Unpack(planFile) }

// IsPlan reports whether a file of this name, in a job's folder, is its plan.
func IsPlan(name string) bool { return name == planFile }

// Save writes the plan into its job's folder.
func (p *Plan) Save() error {
	p.Version = store.Version
	return store.Write(filepath.Join(p.Scratch, planFile), p)
}

// Steps lists the job's steps before it starts.
func (p *Plan) Steps() []room.Step {
	if p.Sleap == nil {
		return nil
	}
	return p.Sleap.Steps()
}

// execute runs the plan. Of the setting, the caller fills in Env, Stops and Reporter.
func (p *Plan) execute(ctx context.Context, s task.Setting, resident *nn.Resident) task.Outcome {
	s.Dir, s.Tag = p.Dir, p.Tag
	s.Env = append(slices.Clip(s.Env), "PWD="+p.Dir, task.IDVariable+"="+p.ID, "PYTHONUNBUFFERED=1")
	if portable.Windows {
		s.Env = append([]string{p.utf8Setting()}, s.Env...) // The worker's own value comes later, and wins.
	}
	if p.Sleap != nil {
		return p.Sleap.Execute(ctx, s, p.Scratch, resident)
	}
	return task.Run(ctx, s.Command(p.Program, p.Argv))
}

// utf8Setting has Python write its output in UTF-8, and not in the code page of Windows. sleap-nn
// is to read and write its configs so too. Another program's files stay as its author expects them.
func (p *Plan) utf8Setting() string {
	if p.Sleap != nil {
		return "PYTHONUTF8=1"
	}
	return "PYTHONIOENCODING=utf-8"
}

// Prepare makes the files that the worker will read or add to. It does so before
// a runner could, because NFS remembers for a while that a name was missing.
func Prepare(dir string) error {
	return errors.Join(touch(filepath.Join(dir, journalFile), 0), touch(filepath.Join(dir, requestsFile), 0))
}

// Prepared reports whether [Prepare] has been called for a job that has not ended.
func Prepared(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, journalFile))
	return !errors.Is(err, fs.ErrNotExist)
}

func touch(path string, flag int) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, 0o600)
	if err != nil {
		return err
	}
	return f.Close()
}

// take claims the job for a runner that the worker started, and reports false if another has it. On a full disk it reports true.
func take(dir string) bool {
	return !errors.Is(touch(filepath.Join(dir, takenFile), os.O_EXCL), fs.ErrExist)
}

// Withdraw makes sure that no runner will start on the job. It reports false if one has, or may yet.
func Withdraw(dir string) bool { return touch(filepath.Join(dir, takenFile), os.O_EXCL) == nil }

// Taken reports whether a runner has started on the job.
func Taken(dir string) bool { return drive.Exists(filepath.Join(dir, takenFile)) }

// Retire removes what an ended job no longer needs. A runner that turns up late,
// as when Slurm took a job without our knowing, will do nothing.
func Retire(dir string) {
	take(dir)
	for _, name := range []string{journalFile, requestsFile, reserveFile} {
		_ = os.Remove(filepath.Join(dir, name)) // Otherwise it goes with the record.
	}
}

// Reset lets a new runner take a job whose last one is gone.
func Reset(dir string) error {
	Retire(dir)
	// A task that the cluster took twice may be waiting for just this, and needs the journal.
	return errors.Join(Prepare(dir), portable.Remove(filepath.Join(dir, takenFile)))
}
