package login

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// keyringKey holds the format's version, so a later format takes another key and
// neither harms the other.
const keyringKey = "relay_sessions_v1"

// savedSession is a relay's entry in the keyring. Times are Unix milliseconds.
type savedSession struct {
	Token     string `json:"token"`
	Username  string `json:"username"`
	ExpiresAt int64  `json:"expires_at"`
	RenewAt   int64  `json:"renew_at"`
}

func toSave(s api.Session) savedSession {
	wait := time.Until(time.UnixMilli(s.ExpiresAt)) / 2
	if wait <= 0 { // This machine's clock is ahead.
		wait = retryInterval
	}
	return savedSession{
		Token:     s.Token,
		Username:  s.Username,
		ExpiresAt: s.ExpiresAt,
		RenewAt:   time.Now().Add(wait).UnixMilli(),
	}
}

// Token returns the token for this relay, or "". It suits signaling.Endpoint.Token.
// An expired one is returned too: the relay's clock decides.
func (c *Client) Token(context.Context) (string, error) {
	current, err := c.load()
	return current.Token, err
}

func (c *Client) load() (savedSession, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.tokenFromEnv || time.Since(c.lastRead) < rereadInterval {
		return c.current, nil
	}
	var all map[string]savedSession
	if err := c.keyring.Get(keyringKey, &all); err != nil && c.current.Token == "" {
		return savedSession{}, err
	}
	c.lastRead = time.Now()
	// The one in memory is the newer if a renewal could not be written.
	if stored := all[c.base]; stored.ExpiresAt >= c.current.ExpiresAt {
		c.current = stored
	}
	return c.current, nil
}

// store replaces this relay's entry, or removes it if next has no token. If
// replacing is set, an entry with another token is left alone.
func (c *Client) store(next savedSession, replacing string) error {
	all := map[string]json.RawMessage{}
	return c.keyring.Update(keyringKey, &all, func() (err error) {
		var present savedSession
		_ = json.Unmarshal(all[c.base], &present)
		switch {
		case replacing != "" && present.Token != replacing:
		case next.Token == "":
			delete(all, c.base)
		default:
			if all == nil { // The key was there, and null.
				all = map[string]json.RawMessage{}
			}
			all[c.base], err = json.Marshal(next)
		}
		return err
	})
}

func (c *Client) use(next savedSession) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.current = next
	c.lastRead = time.Now()
}

// CheckTransport refuses a relay to which a password would travel in the clear.
func (c *Client) CheckTransport() error {
	u, err := url.Parse(c.base)
	if err != nil {
		return err
	}
	if ip, _ := netip.ParseAddr(u.Hostname()); u.Scheme == "https" || ip.IsLoopback() || u.Hostname() == "localhost" {
		return nil
	}
	return fault.New(fault.Usage, "the password would travel to %s without TLS", u.Host).
		Hint("use a wss:// relay or an SSH tunnel, or add --insecure if you trust the network")
}

// Register makes an account, and saves its session.
func (c *Client) Register(ctx context.Context, who api.Credentials) (api.Session, error) {
	return c.startSession(ctx, "/api/users/register", who)
}

// Login saves a new session.
func (c *Client) Login(ctx context.Context, who api.Credentials) (api.Session, error) {
	return c.startSession(ctx, "/api/users/login", who)
}

func (c *Client) startSession(ctx context.Context, path string, who api.Credentials) (s api.Session, err error) {
	if _, err := c.send(ctx, http.MethodPost, path, "", who, &s); err != nil {
		return s, err
	}
	if s.Token == "" {
		return s, fault.New(fault.Failed, "%s gave no session token", c.base).Hint("check --relay")
	}
	c.use(toSave(s))
	return s, c.store(toSave(s), "")
}

// Logout ends this session, or all of the user's, and forgets the token. If the
// relay cannot be told, the token is kept so that the user can try again.
func (c *Client) Logout(ctx context.Context, all bool) error {
	err := c.call(ctx, http.MethodPost, "/api/users/logout", map[string]bool{"all": all}, nil)
	// A session that has already ended counts as logged out, but it cannot end the other sessions.
	if err != nil && (all || !errors.Is(err, ErrNoSession)) {
		return err
	}
	token, err := c.Token(ctx)
	c.use(savedSession{})
	if token == "" {
		return err
	}
	return c.store(savedSession{}, token)
}

// Me asks the relay whose the token is.
func (c *Client) Me(ctx context.Context) (s api.Session, err error) {
	err = c.call(ctx, http.MethodGet, "/api/users/me", nil, &s)
	return s, err
}

// KeepAlive renews the token at half its life, until ctx ends.
func (c *Client) KeepAlive(ctx context.Context, log *slog.Logger) {
	failing := false
	for {
		wait, err := c.renewIfDue(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			log.Warn("cannot renew the relay session", "error", err, "hints", fault.HintsOf(err))
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func (c *Client) renewIfDue(ctx context.Context) (wait time.Duration, err error) {
	current, err := c.load()
	if err != nil || current.Token == "" {
		return rereadInterval, err
	}
	// Short waits also keep up with a machine that was asleep.
	if wait := time.Until(time.UnixMilli(current.RenewAt)); wait > 0 {
		return min(wait, rereadInterval), nil
	}
	var renewed api.Session
	if err := c.call(ctx, http.MethodPost, "/api/users/refresh", nil, &renewed); err != nil || renewed.Token == "" {
		return retryInterval, err
	}
	c.use(toSave(renewed))
	if c.tokenFromEnv {
		return 0, nil
	}
	return 0, c.store(toSave(renewed), current.Token)
}
