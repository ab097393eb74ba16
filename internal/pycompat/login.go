package pycompat

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// The Python tool's entries in credentials.json.
const (
	jwtEntry  = "jwt"
	userEntry = "user"
	// keyEntry is an Ed25519 seed in base64.
	keyEntry = "private_key"
)

// Identity is what a user hands to whoever runs a worker.
type Identity struct {
	PublicKey string `json:"publicKey"`
	Username  string `json:"username,omitempty"`
}

// Line returns the identity as a line of an authorized keys file.
func (id Identity) Line() string {
	return strings.TrimSpace(id.PublicKey + " " + safetext.Line(id.Username))
}

// OwnIdentity derives the user's public key from credentials.json.
func OwnIdentity() (Identity, error) {
	store, err := secrets.DefaultStore()
	if err != nil {
		return Identity{}, err
	}
	return identityIn(store)
}

func identityIn(store secrets.Store) (Identity, error) {
	var text string
	if err := store.Get(keyEntry, &text); err != nil {
		return Identity{}, err
	}
	if text == "" {
		return Identity{}, fault.New(fault.Failed, "there is no private_key in %s", store.Path).
			Hint("`sleap-rtc room python-login` makes one")
	}
	seed, ok := decodeKey(text)
	if !ok {
		return Identity{}, fault.New(fault.Failed, "the private_key in %s is not 32 bytes of base64", store.Path).
			Hint("mend it, or remove it and make another with `sleap-rtc room python-login`")
	}
	var user struct {
		Username string `json:"username"`
	}
	_ = store.Get(userEntry, &user) // The name is only a comment.
	public := ed25519.NewKeyFromSeed(seed).Public().(ed25519.PublicKey)
	return Identity{PublicKey: base64.RawURLEncoding.EncodeToString(public), Username: user.Username}, nil
}

// Login is the Python tool's login as [LogIn] leaves it.
type Login struct {
	Identity
	// NewLogin and NewKey say what was written. The rest was there already.
	NewLogin bool `json:"newLogin"`
	NewKey   bool `json:"newKey"`
	// Expires is when a login that was kept ends.
	Expires time.Time `json:"expires,omitzero"`
}

// LogIn gives the Python tool what it needs to use an open relay: a signing key,
// a user and a jwt. It keeps a key, a user and a live jwt that are there. With
// no user there, the name is username.
func LogIn(username string) (Login, error) {
	if err := checkUsername(username); err != nil {
		return Login{}, err
	}
	store, err := secrets.DefaultStore()
	if err != nil {
		return Login{}, err
	}
	var login Login
	login.NewKey, err = ensureKey(store)
	if err != nil {
		return Login{}, err
	}
	// A damaged key is reported before anything else is written.
	if _, err := identityIn(store); err != nil {
		return Login{}, err
	}
	if err := ensureUser(store, username); err != nil {
		return Login{}, err
	}
	login.Identity, err = identityIn(store)
	if err != nil {
		return Login{}, err
	}
	var jwt string
	err = store.Update(jwtEntry, &jwt, func() error {
		if expires, live := jwtExpiry(jwt); live {
			login.Expires = expires
			return nil
		}
		jwt = newJWT(login.Username)
		login.NewLogin = true
		return nil
	})
	return login, err
}

// checkUsername holds the name to what a relay takes as a peer's id, which the Python CLI makes of it.
func checkUsername(name string) error {
	unprintable := strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) })
	if name == "" || len(name) > maxUsername || unprintable || !utf8.ValidString(name) {
		return fault.New(fault.Usage, "a user's name is 1 to %d bytes of printable text", maxUsername).
			Hint("give one with --as NAME")
	}
	if strings.HasPrefix(name, "api-") {
		return fault.New(fault.Usage, "a name that starts with api- would be taken for the SLEAP GUI's").
			Hint("give another with --as NAME")
	}
	return nil
}

func ensureKey(store secrets.Store) (made bool, err error) {
	var key string
	err = store.Update(keyEntry, &key, func() error {
		if key == "" {
			seed := make([]byte, ed25519.SeedSize)
			_, _ = rand.Read(seed) // It never fails.
			key = base64.RawURLEncoding.EncodeToString(seed)
			made = true
		}
		return nil
	})
	return made, err
}

func ensureUser(store secrets.Store, username string) error {
	// Raw values keep a long number as it was written.
	user := map[string]json.RawMessage{}
	return store.Update(userEntry, &user, func() error {
		var present string
		if json.Unmarshal(user["username"], &present) == nil && present != "" {
			return nil
		}
		name, err := json.Marshal(username)
		user["username"] = name
		if user["id"] == nil {
			user["id"] = name
		}
		return err
	})
}

// jwtExpiry judges a jwt as the Python tool does, by its form and its exp alone.
// The time is zero if it never ends.
func jwtExpiry(jwt string) (expires time.Time, live bool) {
	parts := strings.Split(jwt, ".")
	if len(parts) != 3 {
		return time.Time{}, false
	}
	var claims struct {
		Exp float64 `json:"exp"`
	}
	if !decodeJWTPart(parts[0], &struct{}{}) || !decodeJWTPart(parts[1], &claims) {
		return time.Time{}, false
	}
	if claims.Exp == 0 {
		return time.Time{}, true
	}
	// JSON cannot hold a time after the year 9999.
	const latest = 253402214400
	expires = time.Unix(int64(min(max(claims.Exp, 0), latest)), 0)
	return expires, time.Now().Before(expires)
}

func decodeJWTPart(part string, value any) bool {
	data, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(part, "="))
	return err == nil && json.Unmarshal(data, value) == nil
}

// newJWT returns an unsigned jwt that never ends. It proves nothing to anybody,
// and is there only because the Python tool does not start without one.
func newJWT(username string) string {
	claims, _ := json.Marshal(map[string]string{"sub": username}) // Strings always encode.
	encode := base64.RawURLEncoding.EncodeToString
	return encode([]byte(`{"alg":"none","typ":"JWT"}`)) + "." + encode(claims) + "."
}
