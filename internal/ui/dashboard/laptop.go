package dashboard

import (
	"cmp"
	"context"
	"errors"
	"net"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/login"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const laptopHost = "laptop"

// Laptop describes the dashboard that joins rooms for a browser on this machine.
type Laptop struct {
	// Token admits the browser.
	Token secrets.Token
	// Relays are those that the page may lead to, beside the one that is saved for a room. The first is the default.
	Relays []Relay
	// RelayGiven says that the user named the first relay, so that it also comes before a room's saved one.
	RelayGiven bool
	// Unconfirmed says, by the URL of its Endpoint, why a relay gets no password.
	Unconfirmed map[string]error
	// Client is the basis of every connection. Its secret and token are used for its own room alone.
	Client client.Options
	// Rooms says where rooms are, and which require a verified worker.
	Rooms keyring.Rooms
}

// Relay is an allowed relay, with the user's login there.
type Relay struct {
	Endpoint signaling.Endpoint
	Account  *login.Client
}

type laptop struct {
	Laptop
	tabSlots chan struct{}
	held     heldWorkers
	sessions sessions

	mu          sync.Mutex                // also guards Rooms
	roomRelays  map[string]Relay          // those of saved rooms, by URL
	lentSecrets map[string]secrets.Secret // the browser's, by room
	links       map[string]client.Info    // by the page's name for its socket
	trusts      map[string]trust
}

func newLaptop(cfg Laptop) *laptop {
	return &laptop{
		Laptop:      cfg,
		tabSlots:    make(chan struct{}, maxTabs),
		lentSecrets: map[string]secrets.Secret{},
		roomRelays:  map[string]Relay{},
		links:       map[string]client.Info{},
		trusts:      map[string]trust{},
	}
}

// ServeLaptop serves the page and its local API on l until ctx ends.
func ServeLaptop(ctx context.Context, l net.Listener, cfg Laptop) error {
	d := newLaptop(cfg)
	defer d.sessions.close()
	s := &site{
		host:      laptopHost,
		socket:    d.bridge,
		connector: d.connector,
		role:      func(t secrets.Token) (room.Role, bool) { return room.ReadWrite, !t.IsZero() && t.Equal(cfg.Token) },
	}
	s.route("GET /api/setup", d.setup)
	s.route("PUT /api/secrets", saveSecret)
	s.route("PUT /api/secrets/lent", d.lendSecret)
	s.route("POST /api/invitations", d.acceptInvitation)
	s.route("GET /api/account", d.account)
	s.route("POST /api/login", d.logIn)
	s.route("POST /api/logout", d.logOut)
	s.route("GET /api/workers", d.workers)
	s.route("GET /api/links/{id}", d.link)
	return s.serve(ctx, l)
}

// options says how to reach the worker that a request names.
func (d *laptop) options(c call) (opts client.Options, err error) {
	relay, err := d.relay(c)
	if err != nil {
		return opts, err
	}
	name := c.URL.Query().Get("room")
	if err := secrets.CheckRoom(name); err != nil {
		return opts, room.Errorf(room.CodeBadRequest, "%v", err)
	}
	opts = d.Client
	if name != opts.Room {
		opts.Secret = secrets.Found{}
		opts.Token = secrets.Token{}
	}
	opts.Relay = relay.Endpoint
	opts.Worker = c.URL.Query().Get("worker")
	opts.Relay.Token = relay.Account.Token
	opts.Room, err = relay.Account.OwnRoomID(c.Context(), name)
	if err != nil {
		return opts, err
	}
	known := d.savedRoom(name)
	opts.RoomName = name
	opts.Invited = known.Invited
	opts.PythonWorkers = known.Python
	if !opts.Secret.Secret.IsZero() || !opts.Token.IsZero() {
		return opts, nil
	}
	opts.Secret, opts.Token, err = d.key(name)
	if err != nil {
		return opts, room.Errorf(codeRefused, "%v", err)
	}
	if !opts.Token.IsZero() {
		return opts, nil
	}
	return opts, keyring.CheckAlias(name, opts.Room, opts.Secret)
}

// explainUnauthorized leads the page to its login view if that is what the relay wants.
func (d *laptop) explainUnauthorized(c call, err error) error {
	if relay, errRelay := d.relay(c); errRelay == nil && errors.Is(err, signaling.ErrUnauthorized) {
		if _, errMe := relay.Account.Me(c.Context()); errors.Is(errMe, login.ErrNoSession) {
			return room.Errorf(codeLogin, "%v", errMe)
		}
	}
	return err
}

func (d *laptop) connector(c call) (connector, error) {
	opts, err := d.options(c)
	if err != nil {
		return nil, err
	}
	opts.Quiet = true
	opts.Name = cmp.Or(c.URL.Query().Get("as"), opts.Name)
	key := sessionKey{held: ownKey(c, opts), secret: opts.KeyID(), name: opts.Name}
	opts, key.heldID = d.held.apply(c, opts)
	key.worker = opts.Worker
	key.mustVerify = opts.MustVerify()
	return func(ctx context.Context) (*lease, error) { return d.sessions.lease(ctx, key, opts) }, nil
}
