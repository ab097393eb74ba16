package main

import (
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
)

func workerJobFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{
			Name:    "allow",
			Usage:   "let clients run this `PROGRAM`, a name or a path, with any arguments",
			EnvVars: []string{"SLEAP_RTC_ALLOW"},
		},
		&cli.IntFlag{
			Name:        "max-jobs",
			Usage:       "run `N` jobs at once and queue the rest",
			DefaultText: "one for each GPU, and 3 more",
			EnvVars:     []string{"SLEAP_RTC_MAX_JOBS"},
			Base:        10,
		},
		&cli.IntFlag{
			Name:        "jobs-per-gpu",
			Usage:       "let `N` jobs share each GPU",
			DefaultText: "1, or as many as --max-jobs needs",
			EnvVars:     []string{"SLEAP_RTC_JOBS_PER_GPU"},
			Base:        10,
		},
		&cli.StringFlag{
			Name:        "sleap-nn",
			Usage:       "the `PATH` of the program that trains and tracks",
			DefaultText: "sleap-nn on the PATH",
			EnvVars:     []string{"SLEAP_RTC_SLEAP_NN"},
		},
		&cli.StringFlag{
			Name:        "sleap-python",
			Usage:       "the `PATH` of a Python that has sleap-nn, if --sleap-nn is a wrapper",
			DefaultText: "the one that sleap-nn runs with",
			EnvVars:     []string{"SLEAP_RTC_SLEAP_PYTHON"},
		},
	}
}

func configureJobs(c *cli.Context, opts *worker.Options) error {
	cfg := &opts.Jobs
	cfg.MaxJobs = c.Int("max-jobs")
	if c.IsSet("max-jobs") && cfg.MaxJobs < 1 {
		return usagef(c, "--max-jobs must be at least 1")
	}
	for _, list := range c.StringSlice("allow") {
		for program := range strings.SplitSeq(list, ",") {
			program = strings.TrimSpace(program)
			if program == "" {
				continue
			}
			if _, err := exec.LookPath(program); err != nil {
				warnf("--allow %s: no such program here yet", program)
			}
			cfg.Allow = append(cfg.Allow, program)
		}
	}
	cfg.Withheld = append(keyring.Spellings(opts.Secret.Secret), invite.Prefix)
	cfg.SleapNN = c.String("sleap-nn")
	if python := c.String("sleap-python"); python != "" {
		path, err := exec.LookPath(python)
		if err == nil {
			cfg.SleapPython, err = filepath.Abs(path)
		}
		if err != nil {
			return usagef(c, "--sleap-python: %v", err)
		}
	}
	return configureCards(c, cfg)
}

func configureCards(c *cli.Context, cfg *worker.JobsConfig) error {
	cfg.Cards = gpu.Find(c.Context)
	cfg.JobsPerGPU = c.Int("jobs-per-gpu")
	switch {
	case !c.IsSet("jobs-per-gpu"):
		if cards := len(cfg.Cards); cards > 0 && cfg.MaxJobs > cards && !c.Bool("slurm") {
			notef("--max-jobs %d is more than the number of GPUs, so jobs will share them; --jobs-per-gpu 1 prevents that", cfg.MaxJobs)
		}
	case cfg.JobsPerGPU < 1 || cfg.JobsPerGPU > gpu.MaxShares:
		return usagef(c, "--jobs-per-gpu must be from 1 to %d", gpu.MaxShares)
	case c.Bool("slurm"):
		return usagef(c, "--jobs-per-gpu does not go with --slurm, as Slurm gives out the GPUs")
	case len(cfg.Cards) == 0:
		warnf("--jobs-per-gpu has no effect, as nvidia-smi lists no GPU for this worker; see --max-jobs")
	}
	return nil
}
