package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

func sweepFlag() cli.Flag {
	return &cli.StringSliceFlag{
		Name:  "sweep",
		Usage: "train with each value of `KEY=A,B`, an option or a key of the config; several make every combination",
	}
}

// sweep is the runs of one train --sweep. Its lists are in the same order.
type sweep struct {
	axes sleap.Sweep
	// name starts that of each run.
	name  string
	specs []room.JobSpec
	jobs  []room.Job
}

func planSweep(c *cli.Context) (*sweep, error) {
	axes, err := sleap.ParseSweep(c.StringSlice("sweep"))
	if err != nil {
		return nil, usagef(c, "--sweep %v", err)
	}
	s := &sweep{axes: axes, name: cmp.Or(c.String("run-name"), "sweep_"+time.Now().Format("20060102_150405"))}
	names := axes.Names(s.name)
	for i, values := range axes.Combinations() {
		spec, err := sleapSpec(c, room.JobTrain)
		if err != nil {
			return nil, err
		}
		if err := axes.Apply(spec, values); err != nil {
			return nil, usagef(c, "--sweep %v", err)
		}
		spec.Train.RunName = names[i]
		s.specs = append(s.specs, spec)
	}
	return s, checkRequired(c, s.specs[0])
}

func runSweep(c *cli.Context) error {
	s, err := planSweep(c)
	if err != nil {
		return err
	}
	stager, err := connectStager(c, s.specs[0])
	if err != nil {
		return err
	}
	cl := stager.Client
	defer cl.Close()
	if err := cl.Require(c.Context, room.FeatureSleap, "--sweep"); err != nil {
		return err
	}
	stager.Notef = onceEach(notef)
	stager.Warnf = onceEach(warnf)
	if err := stager.Prepare(c.Context, s.specs...); err != nil {
		return err
	}
	if err := s.submit(c, cl); err != nil {
		return s.leftRunning(c, err)
	}
	if c.Bool("detach") {
		hintf("compare them with %s", s.listCommand(c))
		return nil
	}
	if err := s.follow(c, cl); err != nil {
		return s.leftRunning(c, err)
	}
	return s.conclude(c, stager)
}

// onceEach keeps the runs of a sweep from all saying the same. It is not safe for concurrent use.
func onceEach(say func(string, ...any)) func(string, ...any) {
	said := map[string]bool{}
	return func(format string, args ...any) {
		if text := fmt.Sprintf(format, args...); !said[text] {
			said[text] = true
			say("%s", text)
		}
	}
}

func (s *sweep) submit(c *cli.Context, cl *client.Client) error {
	warnOnce := onceEach(warnf)
	for _, spec := range s.specs {
		job, err := cl.Submit(c.Context, spec)
		if err != nil {
			return err
		}
		s.jobs = append(s.jobs, job)
		notef("job %s: %s", job.ID, spec.Train.RunName)
		for _, warning := range job.Warnings {
			warnOnce("%s", warning)
		}
		switch {
		case !c.Bool("detach"):
		case !c.Bool("json"):
			resultf("%s", job.ID)
		default:
			if err := printJSON(job); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *sweep) listCommand(c *cli.Context) string {
	return fmt.Sprintf("`%s jobs --match %s --sort loss`", clientCommandLine(c, ""), client.Quote(s.name+"_"))
}

func (s *sweep) leftRunning(c *cli.Context, err error) error {
	if len(s.jobs) == 0 {
		return err
	}
	var ids []string
	for _, job := range s.jobs {
		ids = append(ids, client.Quote(job.ID))
	}
	return fault.New(fault.KindOf(err), "%w", err).
		Hint("%d of the %d runs were submitted, and go on; see %s", len(s.jobs), len(s.specs), s.listCommand(c)).
		Hint("end them with `%s cancel %s`", clientCommandLine(c, ""), strings.Join(ids, " "))
}

// follow shows how each run goes, until all have ended. Their logs would be unreadable side by side, and are left out.
func (s *sweep) follow(c *cli.Context, cl *client.Client) error {
	var printing sync.Mutex
	group, ctx := errgroup.WithContext(c.Context)
	for i := range s.jobs {
		group.Go(func() error {
			return s.followRun(ctx, cl, i, func(line string, event room.Event) {
				printing.Lock()
				defer printing.Unlock()
				if c.Bool("json") {
					_ = printEvent(event) // A closed stdout ends the program at the write.
				} else if line != "" {
					notef("%s: %s", s.specs[i].Train.RunName, line)
				}
			})
		})
	}
	return group.Wait()
}

func (s *sweep) followRun(ctx context.Context, cl *client.Client, i int, show func(line string, event room.Event)) error {
	id := s.jobs[i].ID
	var lastState string
	var lastProgress time.Time
	job, err := cl.Follow(ctx, id, client.Follower{
		State: func(job room.Job) {
			line := stateWithReason(job)
			// A place in the queue changes for every run whenever one of them ends.
			if job.State == room.Queued {
				line = string(job.State)
			}
			if line == lastState {
				show("", room.JobEvent(job))
				return
			}
			lastState = line
			show(stateWithReason(job), room.JobEvent(job))
		},
		Progress: func(p room.Progress) {
			var line string
			if time.Since(lastProgress) >= progressEvery {
				line = progressLine(p)
			}
			if line != "" {
				lastProgress = time.Now()
			}
			show(line, room.ProgressEvent(id, p))
		},
	})
	if err == nil {
		s.jobs[i] = job
	}
	return err
}

// conclude ends with the table, and with the exit code of the first run that failed.
func (s *sweep) conclude(c *cli.Context, stager *stage.Stager) error {
	outcome := forEach(c, s.jobs, func(job room.Job) error { return concludeJob(c, stager, job) })
	if c.Err() != nil {
		return outcome
	}
	err := s.printResults(c, stager.Client.Info().Worker.Name)
	return cmp.Or(err, outcome)
}

// sweepRun is a line of the table of results.
type sweepRun struct {
	Type string `json:"type"`
	joblist.Row
	Sweep map[string]string `json:"sweep"`
}

func (s *sweep) printResults(c *cli.Context, worker string) error {
	var jobs []client.WorkerJob
	for _, job := range s.jobs {
		jobs = append(jobs, client.WorkerJob{Job: job, Worker: worker})
	}
	combinations := s.axes.Combinations()
	var runs []sweepRun
	for _, row := range (joblist.Query{Order: joblist.ByLoss}).Rows(jobs, time.Now().UnixMilli()) {
		values := combinations[slices.IndexFunc(s.jobs, func(job room.Job) bool { return job.ID == row.ID })]
		run := sweepRun{Type: "run", Row: row, Sweep: map[string]string{}}
		for i, axis := range s.axes {
			run.Sweep[axis.Key] = values[i]
		}
		runs = append(runs, run)
	}
	if c.Bool("json") {
		return printList(c, runs, nil, nil)
	}
	var header []string
	for _, axis := range s.axes {
		header = append(header, strings.ToUpper(axis.Label()))
	}
	table := [][]string{append(header, "BEST LOSS", "EVALUATION", "STATE", "JOB", "RUN")}
	for _, run := range runs {
		var cells []string
		for _, axis := range s.axes {
			cells = append(cells, run.Sweep[axis.Key])
		}
		evaluation := cmp.Or(run.Warning(), run.Evaluation(), "-")
		table = append(table, append(cells, cmp.Or(run.Best(), "-"), evaluation, string(run.State), run.ID, run.RunName))
	}
	if width, _ := terminalSize(); width > 0 {
		fitTable(table, width, nil, []string{"RUN"}) // The name only repeats the values.
	}
	return printTable(table)
}
