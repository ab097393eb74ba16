package main

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

const (
	maxUsersFile = 64 << 20
	maxTokenLife = 10 * 365 * 24 * time.Hour
)

func databaseFlag() cli.Flag {
	return &cli.StringFlag{
		Name:        "db",
		Usage:       "keep accounts at this postgres:// `URL` or in this SQLite file, or $SLEAP_RTC_DB",
		DefaultText: "a file under the XDG data home",
	}
}

func relayAccountFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{
			Name: "accounts",
			Usage: "admit only users who have logged in, to their own rooms; " +
				"$SESSION_TOKEN_TTL_MS sets how long a login lasts",
			EnvVars:            []string{"SLEAP_RTC_ACCOUNTS"},
			DisableDefaultText: true,
		},
		databaseFlag(),
		&cli.BoolFlag{
			Name:               "closed-registration",
			Aliases:            []string{"no-registration"},
			Usage:              "let nobody make an account; import-users still can",
			EnvVars:            []string{"SLEAP_RTC_CLOSED_REGISTRATION"},
			DisableDefaultText: true,
		},
		&cli.StringFlag{
			Name:  "push-url",
			Usage: "post direct messages for users' devices to this ntfy-style `URL`, or $SLEAP_RTC_PUSH_URL",
		},
	}
}

// refuseAccountFlags keeps an operator who meant to restrict a relay from running an open one.
func refuseAccountFlags(c *cli.Context) error {
	for _, name := range []string{"db", "closed-registration", "push-url"} {
		if c.IsSet(name) {
			return fault.New(fault.Usage, "--%s has no use on an open relay", name).Hint("add --accounts")
		}
	}
	// The variable may be meant for another relay or for `relay users`, so it stops nothing.
	if flagOrEnv(c, "db", "SLEAP_RTC_DB") != "" && !c.IsSet("accounts") {
		warnf("SLEAP_RTC_DB is set, but without --accounts this relay is open to everybody, and asks nobody to log in")
		hintf("add --accounts, or --accounts=false if an open relay is what you want")
	}
	return nil
}

func accountsDatabase(c *cli.Context) string {
	location := cmp.Or(flagOrEnv(c, "db", "SLEAP_RTC_DB"), filepath.Join(config.DataDir(), "relay", "accounts.db"))
	if store.IsMisnamedFile(location) {
		warnf("--db reads like PostgreSQL's settings, but this folder has an SQLite file of that name, which is used; " +
			"move the file away to use PostgreSQL")
	}
	return location
}

func serveWithAccounts(c *cli.Context, cfg relay.Config) error {
	settings := accounts.Config{
		Database:           accountsDatabase(c),
		ClosedRegistration: c.Bool("closed-registration"),
		PushURL:            flagOrEnv(c, "push-url", "SLEAP_RTC_PUSH_URL"),
		Logger:             cfg.Logger,
	}
	if text := strings.TrimSpace(os.Getenv("SESSION_TOKEN_TTL_MS")); text != "" {
		ms, err := strconv.ParseInt(text, 10, 64)
		if err != nil || ms < 1 || ms > maxTokenLife.Milliseconds() {
			return fault.New(fault.Usage, "SESSION_TOKEN_TTL_MS is not a number of milliseconds up to ten years").Hint("a day is 86400000")
		}
		settings.TokenLife = time.Duration(ms) * time.Millisecond
	}
	if cfg.NATS != "" && !store.IsPostgres(settings.Database) {
		warnf("nodes share accounts only if they share the database; give each the same --db postgres://…")
	}
	service, server, err := accounts.Open(c.Context, settings, cfg)
	if err != nil {
		return err
	}
	return errors.Join(serveRelay(c, server, cfg), service.Close())
}

func importUsersCommand() *cli.Command {
	return &cli.Command{
		Name:      "import-users",
		Usage:     "add accounts whose passwords are known by their SHA-256 or bcrypt hash",
		ArgsUsage: "FILE",
		Description: "FILE, or - for stdin, is JSON, JSON Lines or CSV " +
			"with the fields username, passwordHash and, optionally, displayName and id.",
		Flags: []cli.Flag{databaseFlag()},
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 1, 1); err != nil {
				return err
			}
			text, err := readUsersFile(c.Args().First())
			if err != nil {
				return err
			}
			n, err := accounts.ImportUsers(c.Context, accountsDatabase(c), text)
			if err == nil {
				resultf("users imported: %d", n)
			}
			return err
		},
	}
}

func readUsersFile(path string) (string, error) {
	if path != "-" {
		return textfile.Read(path, maxUsersFile)
	}
	return readPiped(maxUsersFile)
}
