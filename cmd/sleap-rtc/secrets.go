package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func roomCommand() *cli.Command {
	return &cli.Command{
		Name:  "room",
		Usage: "manage invitations, people and room secrets, and rooms on a relay with accounts",
		Subcommands: []*cli.Command{
			inviteCommand(), acceptCommand(), peopleCommand(), revokeCommand(), useCommand(), pythonLoginCommand(),
		},
	}
}

func sharedFlag() cli.Flag {
	return switchFlag("shared", "use the room's file under $SLEAP_SECRET_PATH, not credentials.json")
}

func saveFlags() []cli.Flag {
	return []cli.Flag{roomFlag(), sharedFlag(), switchFlag("force", "replace a secret that is already saved"), jsonFlag()}
}

// withRoomName is the action of a command that takes a room and no arguments.
func withRoomName(action func(c *cli.Context, room string) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		if err := wantArgs(c, 0, 0); err != nil {
			return err
		}
		room, err := roomName(c)
		if err != nil {
			return err
		}
		return action(c, room)
	}
}

type secretRow struct {
	Room        string `json:"room"`
	Source      string `json:"source,omitempty"`
	Fingerprint string `json:"fingerprint,omitempty"`
	Secret      string `json:"secret,omitempty"`
	// Grant is set for a personal key.
	Grant  *people.Grant `json:"grant,omitempty"`
	Hidden bool          `json:"hidden,omitempty"`
	Error  string        `json:"error,omitempty"`
}

func createSecretCommand() *cli.Command {
	return &cli.Command{
		Name:  "create-secret",
		Usage: "make a room's secret, print it and save it; needs no network",
		Flags: append(saveFlags(), switchFlag("no-save", "only print it"), &cli.BoolFlag{Name: "save", Value: true, Hidden: true}),
		Action: withRoomName(func(c *cli.Context, room string) (err error) {
			secret := secrets.Generate()
			row := secretRow{Room: room, Fingerprint: secret.Fingerprint(), Secret: secret.Reveal()}
			save := c.Bool("save") && !c.Bool("no-save")
			if !save && c.Bool("shared") {
				return usagef(c, "give either --shared or --no-save, not both")
			}
			before, _ := keyring.List(room) // Saving reports a store that cannot be read.
			if save {
				if row.Source, err = saveSecret(c, room, secret); err != nil {
					return err
				}
			}
			replaced := slices.ContainsFunc(before, func(e keyring.Entry) bool { return e.Source == row.Source && e.Personal.IsZero() })
			if replaced {
				defer sayWhatIsLeftToChange(c, room)
			}
			if c.Bool("json") {
				return printJSON(row)
			}
			resultf("%s", row.Secret)
			if replaced {
				return nil
			}
			notef("next, start the worker here: `sleap-rtc worker --room %s`", client.Quote(room))
			notef("`sleap-rtc room invite --room %s` prints the line that sets up a laptop or another worker", client.Quote(room))
			notef("to pass on the secret alone, there are `sleap-rtc room import-secret` and SLEAP_ROOM_SECRET")
			return nil
		}),
	}
}

func sayWhatIsLeftToChange(c *cli.Context, room string) {
	room = client.Quote(room)
	warnf("the old secret, its invitations and its personal keys still work on every worker; this is left to do:")
	if c.Bool("shared") {
		notef("  1. restart every worker; one that does not read this folder needs `sleap-rtc room import-secret --force` first")
	} else {
		notef("  1. on every worker, save the new secret with `sleap-rtc room import-secret --room %s --force`, and restart it", room)
	}
	notef("  2. run `sleap-rtc doctor --room %s`, which fails while a running worker has another secret", room)
	notef("  3. invite everybody who stays, and CI, with `sleap-rtc room invite --room %s --for NAME`", room)
}

func saveSecret(c *cli.Context, room string, secret secrets.Secret) (string, error) {
	path, hiddenBy, err := keyring.Save(room, secret, c.Bool("shared"), c.Bool("force"))
	if err != nil {
		return "", err
	}
	notef("saved the secret of room %s (fingerprint %s) in %s", room, secret.Fingerprint(), path)
	if hiddenBy != "" {
		warnf("%s comes first and hides the new secret; remove it to use this one", hiddenBy)
	}
	return path, nil
}

func importSecretCommand() *cli.Command {
	return &cli.Command{
		Name:  "import-secret",
		Usage: "save a secret that you were given; reads it from stdin",
		Flags: saveFlags(),
		Before: func(c *cli.Context) error {
			if c.NArg() == 0 {
				return nil
			}
			return fault.New(fault.Usage, "import-secret takes no argument, since other users could see it in ps").
				Hint("run `sleap-rtc room import-secret --room ROOM` and paste the secret, or pipe it in")
		},
		Action: withRoomName(func(c *cli.Context, room string) error {
			secret, err := readSecret(c)
			if err != nil {
				return fault.New(fault.Failed, "the secret on stdin is unusable: %w", err).
					Hint("give the 44 characters that `sleap-rtc room create-secret` printed")
			}
			path, err := saveSecret(c, room, secret)
			if err != nil || !c.Bool("json") {
				return err
			}
			return printJSON(secretRow{Room: room, Source: path, Fingerprint: secret.Fingerprint()})
		}),
	}
}

func readSecret(c *cli.Context) (secrets.Secret, error) {
	raw, err := readHidden(c, "Paste the secret: ", keyring.MaxText+1)
	if err != nil {
		return secrets.Secret{}, err
	}
	if len(raw) > keyring.MaxText {
		return secrets.Secret{}, fmt.Errorf("it has more than %d bytes", keyring.MaxText)
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return secrets.Secret{}, err
	}
	return secrets.Parse(text)
}

func listSecretsCommand() *cli.Command {
	return &cli.Command{
		Name:   "list-secrets",
		Usage:  "list your secrets, each with its source and a fingerprint",
		Flags:  []cli.Flag{roomFlag(), switchFlag("reveal", "print the secrets themselves"), jsonFlag()},
		Action: listSecrets,
	}
}

func listSecrets(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	entries, err := keyring.List(strings.TrimSpace(c.String("room")))
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		notef("no secrets; make one with `sleap-rtc room create-secret --room ROOM`")
		return nil
	}
	rows := make([]secretRow, len(entries))
	for i, e := range entries {
		rows[i] = secretRow{Room: e.Room, Source: e.Source, Hidden: e.Hidden}
		if e.Err != nil {
			rows[i].Error = e.Err.Error()
			continue
		}
		rows[i].Fingerprint = e.Fingerprint()
		if grant, err := people.DecodeGrant(e.Personal.Grant()); err == nil {
			rows[i].Grant = &grant
		} else if c.Bool("reveal") {
			rows[i].Secret = e.Secret.Reveal()
		}
	}
	return printList(c, rows, []string{"ROOM", "FINGERPRINT", "SOURCE"}, func(r secretRow) []string {
		if r.Grant != nil {
			r.Source += ": " + describeGrant(*r.Grant)
		}
		switch {
		case r.Error != "":
			return []string{r.Room, "unusable", r.Source + " (" + r.Error + ")"}
		case r.Hidden:
			r.Source += " (hidden by a higher source)"
		}
		return []string{r.Room, strings.TrimSpace(r.Fingerprint + " " + r.Secret), r.Source}
	})
}

func removeSecretCommand() *cli.Command {
	return &cli.Command{
		Name:  "remove-secret",
		Usage: "remove a saved secret",
		Flags: []cli.Flag{roomFlag(), sharedFlag(), switchFlag("personal", "remove your personal key, not the secret")},
		Action: withRoomName(func(c *cli.Context, room string) error {
			if namedRoom(c) == "" {
				return usagef(c, "remove-secret does not go by the default room; add --room ROOM")
			}
			if c.Bool("personal") {
				return removePersonalKey(c, room)
			}
			path, err := keyring.Remove(room, c.Bool("shared"))
			if err != nil {
				return err
			}
			notef("removed the secret of room %s from %s", room, path)
			left, _ := keyring.List(room)
			if i := slices.IndexFunc(left, func(e keyring.Entry) bool { return e.Personal.IsZero() }); i >= 0 {
				warnf("%s still has a secret for this room", left[i].Source)
			} else if len(left) == 0 {
				warnf("a worker started here for this room would now admit anyone")
			}
			return nil
		}),
	}
}
