package main

import (
	"cmp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
)

func configCommand() *cli.Command {
	return &cli.Command{
		Name:  "config",
		Usage: "show or change the config file",
		Before: func(*cli.Context) error {
			announceConfig()
			return nil
		},
		Subcommands: []*cli.Command{
			{Name: "show", Usage: "show the settings in force", Flags: []cli.Flag{roomFlag(), jsonFlag()}, Action: showConfig},
			{Name: "path", Usage: "print where the config file is, or would be made", Action: func(c *cli.Context) error {
				resultf("%s", config.Path())
				return wantArgs(c, 0, 0)
			}},
			{
				Name:      "add-mount",
				Usage:     "have workers serve a folder",
				ArgsUsage: "DIR [LABEL]",
				Flags:     []cli.Flag{&cli.StringFlag{Name: "label", Usage: "the mount's `LABEL`", DefaultText: "the folder's name"}},
				Action:    addMount,
			},
			{Name: "remove-mount", Usage: "stop serving a folder", ArgsUsage: "LABEL|DIR", Action: removeMount},
		},
	}
}

func showConfig(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	cfg, err := loadConfig()
	if err != nil {
		return err
	}
	relay, err := chooseRelay(c)
	if err != nil {
		return err
	}
	cfg.RelayURL = config.WithoutPassword(relay.URL)
	room := optionalRoom(c)
	if c.Bool("json") {
		return printJSON(struct {
			*config.Config
			Room string `json:"room,omitempty"`
		}{cfg, room})
	}
	rows := [][]string{{"file", cfg.Path}, {"relay", cfg.RelayURL}}
	if room != "" {
		rows = append(rows, []string{"room", room})
	}
	if cfg.WorkingDir != "" {
		rows = append(rows, []string{"working dir", cfg.WorkingDir})
	}
	for _, m := range cfg.Mounts {
		rows = append(rows, []string{"mount", m.Path + " (" + m.Label + ")"})
	}
	for _, m := range cfg.PathMappings {
		rows = append(rows, []string{"path mapping", m.Local + " -> " + m.Worker})
	}
	if len(cfg.CORSAllowlist) > 0 {
		rows = append(rows, []string{"CORS allowlist", strings.Join(cfg.CORSAllowlist, ", ")})
	}
	for _, relay := range cfg.AllowedRelays {
		rows = append(rows, []string{"allowed relay", config.WithoutPassword(relay)})
	}
	return printTable(rows)
}

func addMount(c *cli.Context) error {
	if err := wantArgs(c, 1, 2); err != nil {
		return err
	}
	mount, err := config.AddMount(c.Args().First(), cmp.Or(c.String("label"), c.Args().Get(1)))
	if err == nil {
		notef("added %s (%s) to %s; workers serve it from their next start", mount.Path, mount.Label, config.Path())
	}
	return err
}

func removeMount(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	mount, err := config.RemoveMount(c.Args().First())
	if err == nil {
		notef("removed %s (%s) from %s", mount.Path, mount.Label, config.Path())
	}
	return err
}
