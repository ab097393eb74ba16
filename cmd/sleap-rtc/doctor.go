package main

import (
	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/ui/doctor"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:  "doctor",
		Usage: "test the config, the secrets, the network and a handshake, and say how to mend what fails",
		Flags: clientFlags(),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 0, 0); err != nil {
				return err
			}
			return doctor.Run(c.Context, doctor.Options{
				Room:   optionalRoom(c),
				Client: func() (client.Options, error) { return clientOptions(c) },
				Base:   func() (client.Options, error) { return baseClientOptions(c) },
				RoomID: func(relay signaling.Endpoint) (string, error) { return roomAtRelay(c, relay) },
				Report: func(check doctor.Check) { printCheck(c, check) },
			})
		},
	}
}

func printCheck(c *cli.Context, check doctor.Check) {
	if c.Bool("json") {
		_ = printJSON(check) // A closed stdout ends the program at the write.
		return
	}
	resultf("%-4s  %-19s  %s", check.Status, check.Name, check.Detail)
	for _, fix := range check.Fix {
		resultf("%25s  fix: %s", "", fix)
	}
}
