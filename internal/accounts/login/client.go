// Package login is a user's side of a relay's accounts: it keeps their session
// token for each relay, renews it, and calls the account routes.
package login

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Keyring is the credentials file. secrets.Store is one.
type Keyring interface {
	Get(key string, value any) error
	Update(key string, value any, change func() error) error
}

// Client speaks to one relay for one user.
type Client struct {
	relay   signaling.Endpoint
	base    string
	keyring Keyring
	// With tokenFromEnv the keyring is not read, and a renewal is not written to it.
	tokenFromEnv bool

	mu       sync.Mutex
	current  savedSession
	lastRead time.Time
}

// New returns a client that uses token, or else the one in keyring for this relay.
func New(relay signaling.Endpoint, keyring Keyring, token string) (*Client, error) {
	base, err := relay.HTTPURL("")
	if err != nil {
		return nil, fault.New(fault.Usage, "%w", err)
	}
	return &Client{
		relay:        relay,
		base:         base,
		keyring:      keyring,
		tokenFromEnv: token != "",
		current:      savedSession{Token: token},
	}, nil
}

// Relay returns the URL under which the token is kept.
func (c *Client) Relay() string { return c.base }

// ErrNoSession matches a missing, expired or refused token.
var ErrNoSession = errors.New("not logged in")

// call sends body with the user's token, if there is one, and decodes the reply.
func (c *Client) call(ctx context.Context, method, path string, body, reply any) error {
	token, err := c.Token(ctx)
	if err != nil {
		return err
	}
	status, err := c.send(ctx, method, path, token, body, reply)
	switch {
	case status != http.StatusUnauthorized:
		return err
	case token == "":
		return fault.New(fault.Refused, "%w at %s", ErrNoSession, c.base).
			Hint("log in with `sleap-rtc login`, or make an account with `sleap-rtc register`")
	case c.tokenFromEnv:
		return fault.New(fault.Refused, "%w: %s refused the token in SLEAP_RTC_SESSION_TOKEN", ErrNoSession, c.base).
			Hint("log in again with `sleap-rtc login --print-token` for a new token, or unset the variable")
	}
	return fault.New(fault.Refused, "%w: the session at %s has expired or was ended", ErrNoSession, c.base).
		Hint("log in again with `sleap-rtc login`")
}

func (c *Client) send(ctx context.Context, method, path, token string, body, reply any) (status int, err error) {
	var data []byte
	if body != nil {
		data, err = json.Marshal(body)
		if err != nil {
			return 0, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, method, c.base+path, bytes.NewReader(data))
	if err != nil {
		return 0, err
	}
	req.Header.Set("Content-Type", "application/json")
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := c.relay.HTTPClient().Do(req)
	if err != nil {
		return 0, c.unreachable(err)
	}
	defer func() { _ = resp.Body.Close() }()
	decoder := json.NewDecoder(io.LimitReader(resp.Body, maxReply))
	if resp.StatusCode/100 != 2 {
		var problem api.Problem
		_ = decoder.Decode(&problem)
		return resp.StatusCode, c.refused(resp, problem.Error)
	}
	if reply != nil && decoder.Decode(reply) != nil {
		return 0, fault.New(fault.Failed, "%s did not answer as a sleap-rtc relay does", c.base).Hint("check --relay")
	}
	return resp.StatusCode, nil
}

func (c *Client) unreachable(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	failure := fault.New(fault.Unreachable, "cannot reach the relay at %s: %w", c.base, err)
	if len(fault.HintsOf(err)) > 0 {
		return failure
	}
	return failure.Hint("check --relay or SLEAP_RTC_SIGNALING_WS; a private certificate authority needs --ca-file")
}

func (c *Client) refused(resp *http.Response, reason string) error {
	kind := fault.Failed
	switch resp.StatusCode {
	case http.StatusBadRequest:
		kind = fault.Usage
	case http.StatusUnauthorized, http.StatusForbidden:
		kind = fault.Refused
	case http.StatusTooManyRequests:
		return fault.New(fault.Refused, "the relay is limiting requests").
			Hint("try again in %s seconds", cmp.Or(resp.Header.Get("Retry-After"), "60"))
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		kind = fault.Unreachable
	}
	if reason == "" {
		return fault.New(kind, "%s answered %d %s", c.base, resp.StatusCode, http.StatusText(resp.StatusCode)).Hint("check --relay")
	}
	return fault.New(kind, "the relay says: %s", reason)
}
