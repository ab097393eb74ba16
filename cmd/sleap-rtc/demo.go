package main

import (
	"os"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/ui/demo"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name:      "demo",
		Usage:     "watch a relay, a worker and a client work together on this machine",
		ArgsUsage: "[FILE]",
		// The worker's job is this program again, so the demo needs nothing installed.
		Flags: []cli.Flag{&cli.BoolFlag{Name: "inspect", Hidden: true}},
		Action: func(c *cli.Context) error {
			if c.Bool("inspect") {
				return demo.Inspect(c.Args().Get(0), c.Args().Get(1), os.Stdout)
			}
			if err := wantArgs(c, 0, 1); err != nil {
				return err
			}
			self, err := os.Executable()
			if err != nil {
				return err
			}
			return demo.Run(c.Context, demo.Options{File: c.Args().First(), Job: []string{self, "demo", "--inspect"}, Say: resultf})
		},
	}
}
