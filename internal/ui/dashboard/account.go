package dashboard

import (
	"errors"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// accountState is all that the page learns of a login. The session token stays in the credentials file.
type accountState struct {
	Relay    string `json:"relay"`
	Username string `json:"username"`
	// Needed is false for an open relay.
	Needed bool `json:"needed"`
}

func (d *laptop) account(c call) (any, error) {
	relay, err := d.relay(c)
	if err != nil {
		return nil, err
	}
	me, err := relay.Account.Me(c.Context())
	if err != nil && fault.KindOf(err) == fault.Unreachable {
		return nil, err
	}
	needed := err == nil || errors.Is(err, login.ErrNoSession)
	return accountState{Relay: relay.Account.Relay(), Username: me.Username, Needed: needed}, nil
}

func (d *laptop) logIn(c call) (any, error) {
	relay, err := d.relay(c)
	if err != nil {
		return nil, err
	}
	if err := d.Unconfirmed[relay.Endpoint.URL]; err != nil {
		return nil, err
	}
	if err := relay.Account.CheckTransport(); err != nil {
		return nil, pageError(err).WithHint("use a wss:// relay, or `sleap-rtc login --insecure` if you trust the network")
	}
	var who api.Credentials
	if err := c.decode(&who); err != nil {
		return nil, err
	}
	session, err := relay.Account.Login(c.Context(), who)
	return accountState{Relay: relay.Account.Relay(), Username: session.Username, Needed: true}, err
}

func (d *laptop) logOut(c call) (any, error) {
	relay, err := d.relay(c)
	if err != nil {
		return nil, err
	}
	return nil, relay.Account.Logout(c.Context(), false)
}
