package dashboard

import (
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// AddAllowedRelays adds the config's allowed_relays that are not yet listed, each with its saved login.
func (l *Laptop) AddAllowedRelays(cfg *config.Config) error {
	for _, address := range cfg.AllowedRelays {
		endpoint := signaling.Endpoint{URL: address, RootCAs: l.Client.Relay.RootCAs}
		account, err := login.New(endpoint, keyring.CredentialsFile{}, "")
		if err != nil {
			return fault.New(fault.Usage, "allowed_relays in %s: %w", cfg.Path, err)
		}
		if !slices.ContainsFunc(l.Relays, func(r Relay) bool { return r.Account.Relay() == account.Relay() }) {
			l.Relays = append(l.Relays, Relay{Endpoint: endpoint, Account: account})
			l.Unconfirmed[address] = cfg.CheckConfirmed(address, l.Rooms.Named("").Relay)
		}
	}
	return nil
}
