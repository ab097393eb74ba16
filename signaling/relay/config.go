package relay

import (
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Config describes a relay. The zero value is an open relay on a single node.
type Config struct {
	// TLS, if set, is applied to the listener.
	TLS *tls.Config
	// PublicURL is the URL by which peers know the relay, when NAT or a reverse
	// proxy hides it. Its host, and its port if it has one, are advertised for STUN
	// and TURN over UDP. The default is the Host header of each peer.
	PublicURL string
	// ICEServers are advertised, after the relay's own, to all who register.
	ICEServers []signaling.ICEServer
	// AllowedOrigins are the browser origins that may use the routes and
	// WebSockets, such as "https://lab.example". Empty allows all.
	AllowedOrigins []string
	// RefuseWebPages is for a relay that serves its own machine. It refuses every
	// request with an Origin header, whatever AllowedOrigins says, and every request
	// for a host name that the public DNS could hold.
	RefuseWebPages bool
	// TrustedProxies are the addresses whose X-Forwarded-For header is believed.
	TrustedProxies []netip.Prefix
	// ListedRooms are the names that an open relay shows in the SLEAP GUI's list of
	// rooms. It reveals no other name.
	ListedRooms []string
	// AuthorizedKeys has, by room, a function that returns the keys which the room's
	// Python workers are told to admit. Those workers thereby trust the relay.
	AuthorizedKeys map[string]func() []ed25519.PublicKey
	// Accounts, if set, makes every socket identify itself first.
	Accounts Accounts
	// NATS is the URL of the bus between nodes, or several joined by commas.
	NATS string
	// Logger defaults to logging nothing. It never sees a token or a room's name.
	Logger *slog.Logger
}

func parsePublicURL(text string) (*url.URL, error) {
	if text == "" {
		return new(url.URL), nil
	}
	canonical, err := signaling.Endpoint{URL: text}.HTTPURL("")
	if err != nil {
		return nil, fmt.Errorf("public URL: %w", err)
	}
	return url.Parse(canonical)
}

// origins is an allowlist of browser origins. Empty allows all.
type origins map[string]bool

func parseOrigins(list []string) (origins, error) {
	allowed := origins{}
	for _, text := range list {
		text = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "/")
		u, err := url.Parse(text)
		switch {
		case text == "":
		case text == "*":
			allowed[text] = true
		case err == nil && u.User != nil:
			return nil, errors.New("an allowed origin holds a user name; write it as https://HOST")
		case err != nil || u.Host == "" || text != u.Scheme+"://"+u.Host || strings.Contains(text, "*"):
			return nil, fmt.Errorf("allowed origin %q is not of the form https://HOST or http://HOST:PORT", text)
		default:
			// Browsers leave a default port out.
			port := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
			allowed[strings.TrimSuffix(text, port)] = true
		}
	}
	return allowed, nil
}

func (o origins) allow(origin string) bool {
	return len(o) == 0 || o["*"] || o[strings.ToLower(origin)]
}
