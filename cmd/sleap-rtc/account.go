package main

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const (
	sessionVariable  = "SLEAP_RTC_SESSION_TOKEN"
	maxPasswordInput = 16 << 10
)

func accountCommands() []*cli.Command {
	return []*cli.Command{
		passwordCommand("register", "make an account on a relay and log in", (*login.Client).Register,
			&cli.StringFlag{Name: "display-name", Usage: "the `NAME` that others see"}),
		passwordCommand("login", "log in to a relay that has accounts", (*login.Client).Login),
		accountCommand("logout", "", "end your session at a relay", logOut, switchFlag("all", "end your sessions on every machine")),
		accountCommand("whoami", "", "show who you are to a relay", whoAmI),
	}
}

func newAccount(relay signaling.Endpoint) (*login.Client, error) {
	return login.New(relay, keyring.CredentialsFile{}, strings.Trim(os.Getenv(sessionVariable), "\"' \t\r\n"))
}

// loginTokenSource only warns about an unreadable credentials file: an open relay needs no token.
func loginTokenSource(account *login.Client) func(context.Context) (string, error) {
	var once sync.Once
	return func(ctx context.Context) (string, error) {
		token, err := account.Token(ctx)
		if err != nil {
			once.Do(func() { warnf("going on without a relay login: %v", err) })
		}
		return token, nil
	}
}

// accountCommand makes a command that talks to the relay's account routes. Words
// of args that are not in brackets are required.
func accountCommand(name, args, usage string, action func(*cli.Context, *login.Client) error, flags ...cli.Flag) *cli.Command {
	return &cli.Command{
		Name:      name,
		ArgsUsage: args,
		Usage:     usage,
		Flags:     slices.Concat(flags, relayFlags(), []cli.Flag{jsonFlag()}),
		Action: func(c *cli.Context) error {
			most := len(strings.Fields(args))
			if err := wantArgs(c, most-strings.Count(args, "["), most); err != nil {
				return err
			}
			relay, err := relayEndpoint(c)
			if err != nil {
				return err
			}
			account, err := newAccount(relay)
			if err != nil {
				return err
			}
			return action(c, account)
		},
	}
}

// printOutcome prints v with --json, and otherwise a sentence.
func printOutcome(c *cli.Context, v any, format string, args ...any) error {
	if c.Bool("json") {
		return printJSON(v)
	}
	resultf(format, args...)
	return nil
}

type beginSession func(*login.Client, context.Context, api.Credentials) (api.Session, error)

func passwordCommand(name, usage string, begin beginSession, flags ...cli.Flag) *cli.Command {
	return accountCommand(name, "[USERNAME]", usage, func(c *cli.Context, account *login.Client) error {
		who := api.Credentials{Username: cmp.Or(c.Args().First(), c.String("username")), DisplayName: c.String("display-name")}
		if who.Username == "" {
			return usagef(c, "%s needs a USERNAME", name)
		}
		if err := requireConfirmedRelay(c); err != nil {
			return fault.New(fault.KindOf(err), "not sending your password: %w", err)
		}
		err := account.CheckTransport()
		if err != nil && !c.Bool("insecure") {
			return err
		}
		if who.Password, err = readPassword(c, name == "register"); err != nil {
			return err
		}
		session, err := begin(account, c.Context, who)
		if err != nil {
			return err
		}
		if os.Getenv(sessionVariable) != "" {
			warnf("%s is set, and hides this login", sessionVariable)
		}
		if c.Bool("print-token") {
			return printOutcome(c, session, "%s", session.Token)
		}
		session.Token = ""
		return printOutcome(c, session, "logged in to %s as %s", account.Relay(), session.Username)
	}, append(flags,
		&cli.StringFlag{Name: "username", Aliases: []string{"user", "u"}, Usage: "the `USERNAME`, in place of the argument"},
		switchFlag("password-stdin", "read the password from stdin, as happens anyway without a terminal"),
		switchFlag("print-token", "print the session token, for $"+sessionVariable),
		switchFlag("insecure", "send the password to another machine without TLS"),
	)...)
}

func readPassword(c *cli.Context, confirm bool) (string, error) {
	if c.Bool("password-stdin") || !isTerminal(os.Stdin) {
		text, err := readPiped(maxPasswordInput)
		password, _, _ := strings.Cut(text, "\n")
		if err == nil && password == "" {
			err = fault.New(fault.Usage, "no password on stdin").Hint("pipe it in, or run this in a terminal")
		}
		return password, err
	}
	password, err := readHidden(c, "Password: ", maxPasswordInput)
	if err != nil || !confirm {
		return string(password), err
	}
	again, err := readHidden(c, "Again: ", maxPasswordInput)
	if err == nil && !slices.Equal(again, password) {
		err = fault.New(fault.Usage, "the two passwords differ").Hint("run the command again")
	}
	return string(password), err
}

func logOut(c *cli.Context, account *login.Client) error {
	if err := account.Logout(c.Context, c.Bool("all")); err != nil {
		return err
	}
	return printOutcome(c, map[string]string{"relay": account.Relay()}, "logged out of %s", account.Relay())
}

func whoAmI(c *cli.Context, account *login.Client) error {
	me, err := account.Me(c.Context)
	if err != nil {
		return err
	}
	return printOutcome(c, me, "%s (%s, id %s) at %s, until %s",
		me.Username, me.DisplayName, me.ID, account.Relay(), time.UnixMilli(me.ExpiresAt).Format(time.DateTime))
}
