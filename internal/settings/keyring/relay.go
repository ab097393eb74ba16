package keyring

import (
	"cmp"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
)

// The relay that is used when nothing names one. A worker then hosts it.
const (
	DefaultRelayAddress = "127.0.0.1:8080"
	DefaultRelayURL     = "ws://" + DefaultRelayAddress
)

// RelayChoice is the relay of a command.
type RelayChoice struct {
	URL string
	// Unconfirmed is set if the relay must get no credential, and says why.
	Unconfirmed error
	// explicit says that a flag, a variable or the config names it, not a saved room.
	explicit bool
}

// IsDefault reports whether the relay is the default one, and nothing but a saved room names it.
func (c RelayChoice) IsDefault() bool { return !c.explicit && config.SameRelay(c.URL, DefaultRelayURL) }

// ChooseRelay takes the first there is of: the given URL, the room's saved relay, the config's,
// the default room's, and [DefaultRelayURL]. It loads the config only if it gets that far.
func (r Rooms) ChooseRelay(given, room string, loadConfig func() (*config.Config, error)) (RelayChoice, error) {
	if given != "" {
		return RelayChoice{URL: given, explicit: true}, nil
	}
	if saved := r.Named(room).Relay; saved != "" {
		return RelayChoice{URL: saved}, nil
	}
	cfg, err := loadConfig()
	if err != nil {
		return RelayChoice{}, err
	}
	usual := r.Named("").Relay
	url := cmp.Or(cfg.RelayURL, usual, DefaultRelayURL)
	return RelayChoice{URL: url, Unconfirmed: cfg.CheckConfirmed(url, usual), explicit: cfg.RelayURL != ""}, nil
}
