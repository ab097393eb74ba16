package main

import (
	"cmp"
	"os"
	"strings"
	"sync"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/config"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/keyring"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

const relayVariable = "SLEAP_RTC_SIGNALING_WS"

// announceConfig says, once, what became of a config in the current folder.
var announceConfig = sync.OnceFunc(func() {
	if warning := config.PassedOver(); warning != "" {
		warnf("%s", warning)
	} else if path := config.LocalInUse(); path != "" {
		notef("using the config in this folder, %s", path)
	}
})

func loadConfig() (*config.Config, error) {
	announceConfig()
	return config.Load()
}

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

// relayChoice is the relay of a command.
type relayChoice struct {
	url string
	// explicit says that a flag, a variable or the config names it, not a saved room.
	explicit bool
	// unconfirmed is set if the relay must get no credential, and says why.
	unconfirmed error
}

func chooseRelay(c *cli.Context) (relayChoice, error) {
	announceConfig()
	rooms, err := knownRooms()
	if err != nil {
		return relayChoice{}, err
	}
	if url := flagOrEnv(c, "relay", relayVariable); url != "" {
		return relayChoice{url: url, explicit: true}, nil
	}
	if url := rooms.Named(namedRoom(c)).Relay; url != "" {
		return relayChoice{url: url}, nil
	}
	cfg, err := loadConfig()
	if err != nil {
		return relayChoice{}, err
	}
	usual := rooms.Named("").Relay
	url := cmp.Or(cfg.RelayURL, usual, defaultRelayURL)
	return relayChoice{url: url, explicit: cfg.RelayURL != "", unconfirmed: cfg.CheckConfirmed(url, usual)}, nil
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
