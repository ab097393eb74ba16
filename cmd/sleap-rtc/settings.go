package main

import (
	"cmp"
	"os"
	"strings"
	"sync"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/certs"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const relayVariable = "SLEAP_RTC_SIGNALING_WS"

// announceConfig says, once, whether a config in the current folder is used or passed over.
var announceConfig = sync.OnceFunc(func() {
	if warning := config.PassedOver(); warning != "" {
		warnf("%s", warning)
	} else if path := config.LocalInUse(); path != "" {
		notef("using the config in this folder, %s", path)
	}
})

func loadConfig() (*config.Config, error) {
	announceConfig()
	cfg, err := config.Load()
	if err != nil {
		return nil, err
	}
	warnOfIgnoredKeys.Do(func() {
		for _, ignored := range cfg.Ignored {
			warnf("%s", ignored)
		}
	})
	return cfg, nil
}

var warnOfIgnoredKeys sync.Once

// knownRooms only warns about an unreadable credentials file, as flags and variables may say all that is needed.
var knownRooms = sync.OnceValues(func() (keyring.Rooms, error) {
	saved, err := keyring.SavedRooms()
	if err != nil {
		warnf("going on without the saved rooms: %v", err)
	}
	return saved.WithVariable()
})

// namedRoom is the room of --room or its variable, or "".
func namedRoom(c *cli.Context) string { return strings.TrimSpace(c.String("room")) }

// optionalRoom is the named room, or else the default one, or "".
func optionalRoom(c *cli.Context) string {
	rooms, _ := knownRooms() // Whatever uses the room reports the error.
	return cmp.Or(namedRoom(c), rooms.Default)
}

func roomName(c *cli.Context) (string, error) {
	if _, err := knownRooms(); err != nil {
		return "", err
	}
	name := optionalRoom(c)
	if name == "" {
		return "", fault.New(fault.Usage, "no room was named").
			Hint("add --room ROOM, or set SLEAP_RTC_ROOM").
			Hint("`sleap-rtc room accept` saves the room of an invitation, and `sleap-rtc room use ROOM` any other")
	}
	if err := secrets.CheckRoom(name); err != nil {
		return "", fault.New(fault.Usage, "%w", err)
	}
	return name, nil
}

func chooseRelay(c *cli.Context) (keyring.RelayChoice, error) {
	announceConfig()
	rooms, err := knownRooms()
	if err != nil {
		return keyring.RelayChoice{}, err
	}
	return rooms.ChooseRelay(flagOrEnv(c, "relay", relayVariable), namedRoom(c), loadConfig)
}

// withholdSession takes the session token out of the environment, so that no later step can send it.
func withholdSession(unconfirmed error) error {
	if os.Getenv(sessionVariable) == "" {
		return nil
	}
	warnf("not sending %s: %v", sessionVariable, unconfirmed)
	printHints(unconfirmed)
	return os.Unsetenv(sessionVariable)
}

func relayEndpoint(c *cli.Context) (signaling.Endpoint, error) {
	choice, err := chooseRelay(c)
	if err == nil && choice.Unconfirmed != nil {
		err = withholdSession(choice.Unconfirmed)
	}
	if err != nil {
		return signaling.Endpoint{}, err
	}
	return withTrustAndLogin(c, signaling.Endpoint{URL: choice.URL})
}

// requireConfirmedRelay is for commands that hand a password or a secret on.
func requireConfirmedRelay(c *cli.Context) error {
	choice, err := chooseRelay(c)
	return cmp.Or(err, choice.Unconfirmed)
}

// withTrustAndLogin adds the trusted certificates and the user's login.
func withTrustAndLogin(c *cli.Context, relay signaling.Endpoint) (_ signaling.Endpoint, err error) {
	if relay.RootCAs, err = certs.Trusted(c.String("ca-file")); err != nil {
		return relay, err
	}
	if account, err := newAccount(relay); err == nil { // Dialling explains a bad URL.
		relay.Token = loginTokenSource(account)
	}
	return relay, nil
}
