package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/admin"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func personalFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "for", Usage: "give the person with this `NAME` a key of their own, in place of the secret"},
		&cli.StringFlag{Name: "expires", Value: "90d", Usage: "with --for: the key lasts this `TIME`: 90d, 12h or never"},
		switchFlag("read-only", "with --for: the key can only list, download and watch"),
	}
}

// makePersonal puts a personal key in the place of the invitation's secret, if --for asks for one.
func makePersonal(c *cli.Context, i *invite.Invitation, found secrets.Found) error {
	if !c.IsSet("for") {
		// Passing over these would hand out the secret to somebody who was to get less.
		if c.IsSet("expires") || c.IsSet("read-only") {
			return usagef(c, "--expires and --read-only are for a personal key; add --for NAME")
		}
		return nil
	}
	name, err := people.ParseName(c.String("for"))
	if err != nil {
		return usagef(c, "--for: %v", err)
	}
	var life time.Duration
	if text := strings.ToLower(strings.TrimSpace(c.String("expires"))); text != "never" {
		if life, err = parseSpan(text); err != nil {
			return usagef(c, "--expires is a time such as 90d or 12h, up to %dd, or the word never", maxSpanDays)
		}
	}
	if c.Bool("python") {
		return usagef(c, "Python workers take no personal key, so give either --for or --python")
	}
	if i.Python {
		warnf("the room's Python workers take no personal key")
	}
	roster, err := admin.OpenRoster(client.Options{Secret: found, StateDir: config.StateDir()}, warnf)
	if err != nil {
		return err
	}
	grant, err := roster.Invite(name, c.Bool("read-only"), life)
	if err != nil {
		warnf("%v; `sleap-rtc room people` will show %s only after a first connection", err, name)
	}
	*i = invite.Invitation{Relay: i.Relay, Room: i.Room, Personal: found.Secret.PersonalKey(grant.Encode())}
	return nil
}

const maxSpanDays = 36500

// parseSpan reads a time of at least a second. It knows days beside Go's units.
func parseSpan(text string) (time.Duration, error) {
	const day = 24 * time.Hour
	span, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		span = time.Duration(days) * day
	}
	if err != nil || span < time.Second || span > maxSpanDays*day {
		return 0, fmt.Errorf("%.20q is not a time such as 7d or 12h", text)
	}
	return span, nil
}

func describeGrant(g people.Grant) string {
	key := "the personal key of " + g.Name
	if g.ReadOnly {
		key = "the read-only personal key of " + g.Name
	}
	if g.Expires == 0 {
		return key + " (it never expires)"
	}
	return key + " (until " + g.Until() + ")"
}

func explainPersonal(row roomRow) {
	notef("this invites to room %s at %s, with %s", row.Room, row.Relay, describeGrant(*row.Grant))
	notef("treat it like a password; it goes into `sleap-rtc room accept`, and `sleap-rtc room revoke %s` ends it",
		client.Quote(row.Grant.Name))
	if !row.Grant.ReadOnly {
		notef("it does not hold the room's secret, but whoever can run a job can copy that from a worker")
	}
}

// refusePersonalKey returns nil unless the user has a personal key for the room.
func refusePersonalKey(c *cli.Context, room string) error {
	if _, key, _ := keyring.FindKey(room, nil); key.IsZero() {
		return nil
	}
	return fault.New(fault.Refused, "%s takes the secret of room %s, and you have a personal key", c.Command.Name, room).
		Hint("ask whoever invited you")
}

func removePersonalKey(c *cli.Context, room string) error {
	if c.Bool("shared") {
		return usagef(c, "give either --personal or --shared, not both")
	}
	path, err := keyring.RemovePersonal(room)
	if err == nil {
		notef("removed your personal key for room %s from %s", room, path)
	}
	return err
}
