package dashboard

import (
	"errors"
	"io/fs"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/keyring"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// setup tells of saved secrets by their fingerprints. No route gives one out.
func (d *laptop) setup(call) (any, error) {
	relays := []string{}
	saved := []map[string]string{}
	for _, relay := range d.Relays {
		relays = append(relays, relay.Account.Relay())
	}
	entries, _ := keyring.List("") // Joining a room reports a source that cannot be read.
	for _, e := range entries {
		if e.Err == nil && (!e.Hidden || entries[0].Room == keyring.AnyRoom) {
			saved = append(saved, map[string]string{"room": e.Room, "fingerprint": e.Fingerprint()})
		}
	}
	return map[string]any{"name": d.Client.Name, "relays": relays, "secrets": saved}, nil
}

type secretRequest struct {
	Room    string `json:"room"`
	Secret  string `json:"secret"`
	Replace bool   `json:"replace"`
}

// readSecret returns the zero secret for an empty one.
func readSecret(c call) (body secretRequest, secret secrets.Secret, err error) {
	if err := c.decode(&body); err != nil {
		return body, secret, err
	}
	err = secrets.CheckRoom(body.Room)
	if err == nil && body.Secret != "" {
		secret, err = secrets.Parse(body.Secret)
	}
	if err != nil {
		err = room.Errorf(room.CodeBadRequest, "%v", err)
	}
	return body, secret, err
}

func saveSecret(c call) (any, error) {
	body, secret, err := readSecret(c)
	if err != nil {
		return nil, err
	}
	if secret.IsZero() {
		return nil, room.Errorf(room.CodeBadRequest, "there is no secret to save")
	}
	path, hiddenBy, err := keyring.Save(body.Room, secret, false, body.Replace)
	if errors.Is(err, fs.ErrExist) {
		err = room.Errorf(room.CodeExists, "room %s already has another secret", body.Room)
	}
	return map[string]string{"path": path, "hiddenBy": hiddenBy}, err
}

// lendSecret holds a browser's secret, in memory only, for the handshakes of its room.
func (d *laptop) lendSecret(c call) (any, error) {
	body, secret, err := readSecret(c)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.lentSecrets, body.Room)
	switch {
	case secret.IsZero():
	case len(d.lentSecrets) >= maxLent:
		return nil, room.Errorf(room.CodeBusy, "the dashboard already holds %d secrets", maxLent).WithHint("start it again")
	default:
		d.lentSecrets[body.Room] = secret
	}
	return nil, nil
}

// key prefers the browser's secret to the secret or personal key of the command line's usual sources.
func (d *laptop) key(name string) (secrets.Found, secrets.Token, error) {
	d.mu.Lock()
	lent, ok := d.lentSecrets[name]
	d.mu.Unlock()
	if ok {
		return secrets.Found{Secret: lent, Source: "this browser"}, secrets.Token{}, nil
	}
	return keyring.FindKey(name, nil)
}
