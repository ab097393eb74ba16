package main

import (
	"bytes"
	"errors"
	"net/url"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/adapter"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/internal/ui/dashboard"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// roomRow is the JSON result of invite, accept and use.
type roomRow struct {
	Room        string `json:"room"`
	Relay       string `json:"relay,omitempty"`
	Python      bool   `json:"python"`
	Fingerprint string `json:"fingerprint,omitempty"`
	Invitation  string `json:"invitation,omitempty"`
	Worker      string `json:"worker,omitempty"`
	Verified    *bool  `json:"verified,omitempty"`
	// Grant is set for a personal invitation.
	Grant *people.Grant `json:"grant,omitempty"`
}

func pythonRoomFlag() cli.Flag {
	return switchFlag("python", "the room has Python workers, so do not require a worker to be verified")
}

func inviteCommand() *cli.Command {
	return &cli.Command{
		Name:        "invite",
		Usage:       "print one line with the relay, the room and its secret, or with --for a personal key",
		Description: "Treat the line like a password. A laptop takes it with `room accept`, and CI in $SLEAP_RTC_INVITATION.",
		Flags:       slices.Concat([]cli.Flag{roomFlag(), pythonRoomFlag()}, personalFlags(), relayFlags(), []cli.Flag{jsonFlag()}),
		Action:      withRoomName(printInvitation),
	}
}

func printInvitation(c *cli.Context, room string) error {
	found, err := findSecret(c, room)
	if err != nil {
		return err
	}
	invitation, err := invitationTo(c, room, found)
	if err != nil {
		return err
	}
	if err := makePersonal(c, &invitation, found); err != nil {
		return err
	}
	line, err := invitation.Reveal()
	if err != nil {
		return fault.New(fault.Usage, "%w", err)
	}
	row := invitationRow(invitation)
	row.Invitation = line
	if err := printOutcome(c, row, "%s", line); err != nil {
		return err
	}
	if row.Grant != nil {
		explainPersonal(row)
	} else {
		notef("this invites to room %s at %s; paste it into `sleap-rtc room accept` on each laptop", row.Room, row.Relay)
		notef("treat it like a password: it holds the room's secret, and whoever has it can run code on the workers")
	}
	if address, err := url.Parse(row.Relay); err == nil && dashboard.IsLoopback(address.Hostname()) {
		warnf("no other machine reaches a relay at %s; give its public address with --relay", address.Hostname())
	}
	return nil
}

func invitationRow(i invite.Invitation) roomRow {
	row := roomRow{Room: i.Room, Relay: i.Relay, Python: i.Python}
	row.Fingerprint = keyring.Entry{Secret: i.Secret, Personal: i.Personal}.Fingerprint()
	if grant, err := people.DecodeGrant(i.Personal.Grant()); err == nil {
		row.Grant = &grant
	}
	return row
}

func invitationTo(c *cli.Context, room string, found secrets.Found) (i invite.Invitation, err error) {
	if found.Secret.IsZero() {
		if err := refusePersonalKey(c, room); err != nil {
			return i, err
		}
		return i, fault.New(fault.Failed, "room %s has no secret on this machine", room).
			Hint("for a new room, run `sleap-rtc room create-secret --room %s` before you start its worker", client.Quote(room)).
			Hint("otherwise invite from a machine that has the secret")
	}
	if err := requireConfirmedRelay(c); err != nil {
		return i, err
	}
	relay, err := relayEndpoint(c)
	if err != nil {
		return i, err
	}
	rooms, err := knownRooms()
	if err != nil {
		return i, err
	}
	i = invite.Invitation{Relay: relay.URL, Secret: found.Secret, Python: rooms.Named(room).Python}
	if c.IsSet("python") {
		i.Python = c.Bool("python")
	}
	// On a relay with accounts, only its owner enters a room by name.
	i.Room, err = roomAtRelay(c, relay)
	return i, err
}

func acceptCommand() *cli.Command {
	return &cli.Command{
		Name:        "accept",
		Usage:       "save an invitation from stdin as your default room, and test it",
		Description: "The invitation stays saved if the test fails. The exit code is the test's.",
		Flags: slices.Concat([]cli.Flag{switchFlag("force", "replace another key or relay that is saved for the room"), caFileFlag()},
			networkFlags(), []cli.Flag{jsonFlag()}),
		Action: acceptInvitation,
	}
}

func acceptInvitation(c *cli.Context) error {
	if c.NArg() > 0 {
		return fault.New(fault.Usage, "accept takes no argument, since other users could see it in ps").
			Hint("run `sleap-rtc room accept` and paste the invitation, or pipe it in")
	}
	invitation, err := readInvitation(c)
	if err != nil {
		return fault.New(fault.Failed, "the text on stdin is unusable: %w", err).
			Hint("nothing was saved; copy the whole line that `sleap-rtc room invite` printed, or ask for it again")
	}
	opts := client.Options{
		Relay:         signaling.Endpoint{URL: invitation.Relay},
		Room:          invitation.Room,
		Secret:        secrets.Found{Secret: invitation.Secret, Source: "the invitation"},
		Token:         invitation.Personal,
		Invited:       true,
		PythonWorkers: invitation.Python,
		StateDir:      config.StateDir(),
		Foreign:       adapter.Adapt,
	}
	if opts.Network, err = networkSettings(c); err != nil {
		return err
	}
	if opts.Relay, err = withTrustAndLogin(c, opts.Relay); err != nil {
		return err
	}
	path, hiddenBy, err := keyring.Accept(invitation, c.Bool("force"))
	if err != nil {
		return err
	}
	row := invitationRow(invitation)
	key := "its secret (fingerprint " + row.Fingerprint + ")"
	if row.Grant != nil {
		key = describeGrant(*row.Grant)
	}
	notef("saved room %s at %s as your default, with %s, in %s", row.Room, row.Relay, key, path)
	if hiddenBy != "" {
		warnf("%s comes first and hides the new secret; remove it to use this one", hiddenBy)
	}
	if found, _ := secrets.Find(row.Room, nil); row.Grant != nil && !found.Secret.IsZero() && hiddenBy == "" {
		notef("%s still has a secret for this room; `sleap-rtc room remove-secret` removes it", found.Source)
	}
	warnOfVariables(row)
	return testInvitation(c, opts, row)
}

// readInvitation goes on reading from a terminal while the invitation is incomplete, as a
// pasted message has several lines. Two empty ones in a row end it.
func readInvitation(c *cli.Context) (invite.Invitation, error) {
	defer discardPaste()
	var message []byte
	prompt := "Paste the invitation (Enter twice gives up): "
	for {
		more, err := readHidden(c, prompt, invite.MaxText+1)
		if err != nil {
			return invite.Invitation{}, err
		}
		message = append(message, more...)
		if !isTerminal(os.Stdin) {
			return invite.Parse(message)
		}
		message = append(message, '\n')
		invitation, err := invite.Parse(message)
		incomplete := errors.Is(err, invite.ErrCut) || errors.Is(err, invite.ErrNone)
		givenUp := bytes.HasSuffix(message, []byte("\n\n\n")) || string(message) == "\n\n"
		if !incomplete || givenUp {
			return invitation, err
		}
		prompt = "… "
	}
}

func testInvitation(c *cli.Context, opts client.Options, row roomRow) (err error) {
	var conn *client.Conn
	opts.RoomName = opts.Room
	if opts.Room, err = ownRoomID(c.Context, opts.Relay, opts.Room); err == nil {
		conn, err = client.Dial(c.Context, opts)
	}
	if err != nil {
		notef("the invitation is saved, but its test failed; `sleap-rtc client` tries again")
		return err
	}
	_ = conn.Close()
	row.Worker = conn.Info.Worker.Name
	row.Verified = &conn.Info.Verified
	if warning := opts.ExpiryWarning(time.Now()); warning != "" {
		warnf("%s", warning)
	}
	if !conn.Info.Verified {
		warnf("the room has Python workers, which cannot prove that they hold the secret; the relay could pose as one")
		return printOutcome(c, row, "connected to worker %s (unverified)", row.Worker)
	}
	return printOutcome(c, row, "connected to worker %s (verified)", row.Worker)
}
