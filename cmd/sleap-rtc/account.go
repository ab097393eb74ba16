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
		accountCommand("change-password", "", "change your password at a relay, and end your other sessions", changePassword,
			switchFlag("keep-sessions", "leave your other sessions, such as your workers', logged in"),
			switchFlag("password-stdin", "read the current and the new password from two lines of stdin"),
			insecureFlag()),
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
		err := maySendPassword(c, account)
		if err != nil {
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
		passwordStdinFlag(),
		switchFlag("print-token", "print the session token, for $"+sessionVariable),
		insecureFlag(),
	)...)
}

func passwordStdinFlag() cli.Flag {
	return switchFlag("password-stdin", "read the password from stdin, as happens anyway without a terminal")
}

func insecureFlag() cli.Flag {
	return switchFlag("insecure", "send the password to another machine without TLS")
}

func maySendPassword(c *cli.Context, account *login.Client) error {
	if err := requireConfirmedRelay(c); err != nil {
		return fault.New(fault.KindOf(err), "not sending your password: %w", err)
	}
	if c.Bool("insecure") {
		return nil
	}
	return account.CheckTransport()
}

func passwordIsPiped(c *cli.Context) bool { return c.Bool("password-stdin") || !isTerminal(os.Stdin) }

func readPassword(c *cli.Context, confirm bool) (string, error) {
	if passwordIsPiped(c) {
		text, err := readPiped(maxPasswordInput)
		password, _, _ := strings.Cut(text, "\n")
		if err == nil && password == "" {
			err = fault.New(fault.Usage, "no password on stdin").Hint("pipe it in, or run this in a terminal")
		}
		return password, err
	}
	if confirm {
		return askTwice(c, "Password: ")
	}
	password, err := readHidden(c, "Password: ", maxPasswordInput)
	return string(password), err
}

func askTwice(c *cli.Context, prompt string) (string, error) {
	password, err := readHidden(c, prompt, maxPasswordInput)
	if err != nil {
		return "", err
	}
	again, err := readHidden(c, "Again: ", maxPasswordInput)
	if err == nil && !slices.Equal(again, password) {
		err = fault.New(fault.Usage, "the two passwords differ").Hint("run the command again")
	}
	return string(password), err
}

func changePassword(c *cli.Context, account *login.Client) error {
	if err := maySendPassword(c, account); err != nil {
		return err
	}
	me, err := account.Me(c.Context)
	if err != nil {
		return err
	}
	change := api.PasswordChange{KeepSessions: c.Bool("keep-sessions")}
	if change.Current, change.New, err = readTwoPasswords(c); err != nil {
		return err
	}
	if err := account.ChangePassword(c.Context, change); err != nil {
		return err
	}
	if !change.KeepSessions {
		notef("your other sessions have ended; run `sleap-rtc login` on each of your workers")
	}
	return printOutcome(c, me.User, "changed the password of %s at %s", me.Username, account.Relay())
}

func readTwoPasswords(c *cli.Context) (current, next string, err error) {
	if passwordIsPiped(c) {
		text, err := readPiped(maxPasswordInput)
		current, rest, _ := strings.Cut(text, "\n")
		next, _, _ := strings.Cut(rest, "\n")
		if err == nil && (current == "" || next == "") {
			err = fault.New(fault.Usage, "stdin needs two lines: the current password and the new one").Hint("or run this in a terminal")
		}
		return current, next, err
	}
	typed, err := readHidden(c, "Current password: ", maxPasswordInput)
	if err != nil {
		return "", "", err
	}
	next, err = askTwice(c, "New password: ")
	return string(typed), next, err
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
