package main

import (
	"cmp"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func useCommand() *cli.Command {
	return &cli.Command{
		Name:        "use",
		Usage:       "make a room the default, and save its relay",
		ArgsUsage:   "[ROOM]",
		Description: "With no ROOM, shows the default.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "relay", Usage: "save this `URL` as the room's relay; an empty one forgets it"},
			pythonRoomFlag(), jsonFlag(),
		},
		Action: useRoom,
	}
}

func useRoom(c *cli.Context) error {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	rooms, err := keyring.SavedRooms()
	if err != nil {
		return err
	}
	name := cmp.Or(strings.TrimSpace(c.Args().First()), rooms.Default)
	if name == "" {
		return usagef(c, "there is no default room yet, so use needs a ROOM")
	}
	room := rooms.Named(name)
	if c.NArg() > 0 || c.IsSet("relay") || c.IsSet("python") {
		if room, err = saveRoom(c, name, room); err != nil {
			return err
		}
	}
	row := roomRow{Room: name, Relay: room.Relay, Python: room.Python}
	warnOfVariables(row)
	return printOutcome(c, row, "the default room is %s, at %s", name, cmp.Or(room.Relay, "the config's relay"))
}

// saveRoom takes the relay from the flag, or for a room that has none from the variable.
func saveRoom(c *cli.Context, name string, room keyring.Room) (keyring.Room, error) {
	if err := secrets.CheckRoom(name); err != nil {
		return room, fault.New(fault.Usage, "%w", err)
	}
	relay := cmp.Or(room.Relay, strings.TrimSpace(os.Getenv(relayVariable)))
	if c.IsSet("relay") {
		relay = strings.TrimSpace(c.String("relay"))
	}
	if _, err := (signaling.Endpoint{URL: relay}).HTTPURL(""); err != nil && relay != "" {
		return room, fault.New(fault.Usage, "%w", err)
	}
	return keyring.Use(name, func(r *keyring.Room) {
		r.Relay = relay
		if c.IsSet("python") {
			r.Python = c.Bool("python")
		}
	})
}

// warnOfVariables warns of environment variables that hide what was just saved.
func warnOfVariables(saved roomRow) {
	room := strings.TrimSpace(os.Getenv("SLEAP_RTC_ROOM"))
	relay := strings.TrimSpace(os.Getenv(relayVariable))
	if room != "" && room != saved.Room {
		warnf("SLEAP_RTC_ROOM is set, and hides the default room; unset it")
	}
	if relay != "" && saved.Relay != "" && !config.SameRelay(relay, saved.Relay) {
		warnf("%s is set, and hides the room's relay; unset it", relayVariable)
	}
	if strings.TrimSpace(os.Getenv(keyring.InvitationVariable)) != "" {
		warnf("%s is set, and comes before what is saved", keyring.InvitationVariable)
	}
}
