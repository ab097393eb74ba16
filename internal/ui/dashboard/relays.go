package dashboard

import (
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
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

// relay returns the relay that a request names. Without one, it chooses as the command line does.
func (d *laptop) relay(c call) (Relay, error) {
	named := c.URL.Query().Get("relay")
	saved := d.savedRoom(c.URL.Query().Get("room")).Relay
	if named == "" && !d.RelayGiven {
		named = saved
	}
	for _, relay := range d.Relays {
		if named == "" || config.SameRelay(named, relay.Endpoint.URL) {
			return relay, nil
		}
	}
	if saved != "" && config.SameRelay(named, saved) {
		return d.roomRelay(saved)
	}
	return Relay{}, room.Errorf(room.CodeNotAllowed, "that relay is not on your list").
		WithHint("add it to allowed_relays in the config, and start the dashboard again")
}

// roomRelay returns the relay that is saved for a room, with the saved login there.
func (d *laptop) roomRelay(address string) (Relay, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if relay, ok := d.roomRelays[address]; ok {
		return relay, nil
	}
	endpoint := signaling.Endpoint{URL: address, RootCAs: d.Client.Relay.RootCAs}
	account, err := login.New(endpoint, keyring.CredentialsFile{}, "")
	if err != nil {
		return Relay{}, err
	}
	d.roomRelays[address] = Relay{Endpoint: endpoint, Account: account}
	return d.roomRelays[address], nil
}
