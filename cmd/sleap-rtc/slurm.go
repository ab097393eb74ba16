package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/slurm"
)

func workerSlurmFlags() []cli.Flag {
	return []cli.Flag{
		switchFlag("slurm", "send jobs to the cluster through sbatch"),
		&cli.StringSliceFlag{Name: "slurm-partition", Usage: "offer the partition `NAME`; the first is the default"},
		&cli.StringFlag{Name: "slurm-account", Usage: "charge jobs to the account `NAME`"},
		&cli.UintFlag{Name: "slurm-gpus", Usage: "ask for `N` GPUs for each job"},
		&cli.UintFlag{Name: "slurm-max-gpus", Usage: "let a client ask for up to `N` GPUs", DefaultText: "--slurm-gpus"},
		&cli.StringFlag{Name: "slurm-time", Usage: "each job's time `LIMIT`, such as 4:00:00 or 4h", DefaultText: "the partition's"},
		&cli.StringFlag{Name: "slurm-max-time", Usage: "let a client ask for a time up to `LIMIT`", DefaultText: "--slurm-time"},
		&cli.UintFlag{
			Name:        "slurm-gpu-memory",
			Usage:       "tell clients that the nodes' GPUs have this many `MB`",
			DefaultText: "this machine's",
		},
		&cli.DurationFlag{
			Name:  "slurm-poll",
			Usage: "while nothing happens, call squeue once in this `TIME`",
			Value: slurm.DefaultPoll,
		},
		&cli.StringSliceFlag{Name: "slurm-option", Usage: "give sbatch this `OPTION` too, as in --slurm-option=--mem=32G"},
	}
}

func configureSlurm(c *cli.Context, opts *worker.Options) (err error) {
	if !c.Bool("slurm") {
		for _, name := range c.LocalFlagNames() {
			if strings.HasPrefix(name, "slurm-") {
				return usagef(c, "--%s needs --slurm; without it jobs would run on this machine", name)
			}
		}
		return nil
	}
	cfg := &slurm.Config{Options: slurm.Options{
		Partitions: splitLists(c.StringSlice("slurm-partition")...),
		Account:    c.String("slurm-account"),
		GPUs:       int(c.Uint("slurm-gpus")),
		MaxGPUs:    int(c.Uint("slurm-max-gpus")),
		Extra:      c.StringSlice("slurm-option"),
	}}
	for _, option := range cfg.Extra {
		if !strings.HasPrefix(option, "--") {
			return usagef(c, "--slurm-option takes one long option of sbatch, as in --slurm-option=--mem=32G")
		}
	}
	if cfg.Minutes, err = minutesFlag(c, "slurm-time"); err != nil {
		return err
	}
	if cfg.MaxMinutes, err = minutesFlag(c, "slurm-max-time"); err != nil {
		return err
	}
	if cfg.Program, err = os.Executable(); err != nil {
		return err
	}
	cfg.Link = startedAs(cfg.Program)
	cfg.Poll = c.Duration("slurm-poll")
	if cfg.Poll < slurm.MinPoll || cfg.Poll > slurm.MaxPoll {
		return usagef(c, "--slurm-poll takes a time from %v to %v, as in --slurm-poll 2m", slurm.MinPoll, slurm.MaxPoll)
	}
	if memory := c.Uint("slurm-gpu-memory"); memory > 0 {
		opts.Jobs.Cards = []gpu.Card{{GPU: room.GPU{Name: "Slurm", MemoryMB: int(memory)}}}
	}
	if !c.IsSet("slurm-gpus") {
		notef("jobs ask Slurm for no GPU unless the client does; change that with --slurm-gpus 1")
	}
	opts.Jobs.Slurm = cfg
	return nil
}

// startedAs returns the path by which this program was started, with its symlinks, or "" if that is not known.
// After an upgrade it leads to the new release.
func startedAs(program string) string {
	path, err := exec.LookPath(os.Args[0])
	if err == nil {
		path, err = filepath.Abs(path)
	}
	if err != nil {
		return ""
	}
	found, err := os.Stat(path)
	own, ownErr := os.Stat(program)
	if err != nil || ownErr != nil || !os.SameFile(found, own) {
		return ""
	}
	return path
}

// slurmFlags are the client's choices on a worker that uses Slurm.
func slurmFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "partition", Usage: "on Slurm, use the partition `NAME`"},
		&cli.IntFlag{Name: "gpus", Usage: "give the job `N` GPUs", DefaultText: "the worker's choice"},
		&cli.StringFlag{Name: "time", Usage: "on Slurm, ask for this time `LIMIT`, such as 4:00:00 or 4h"},
	}
}

func slurmRequest(c *cli.Context) (request *room.SlurmRequest, err error) {
	request = &room.SlurmRequest{Partition: c.String("partition"), GPUs: optionalFlag(c, "gpus", c.Int)}
	if request.Minutes, err = minutesFlag(c, "time"); err != nil {
		return nil, err
	}
	if *request == (room.SlurmRequest{}) {
		return nil, nil
	}
	return request, nil
}

func minutesFlag(c *cli.Context, name string) (int, error) {
	if !c.IsSet(name) {
		return 0, nil
	}
	minutes, err := slurm.ParseMinutes(c.String(name))
	if err != nil {
		return 0, usagef(c, "--%s: %v", name, err)
	}
	return minutes, nil
}
