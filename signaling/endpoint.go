package signaling

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling/internal/tunnel"
)

// Endpoint says how to reach a relay. HTTPS_PROXY, HTTP_PROXY and NO_PROXY are
// read at each dial.
type Endpoint struct {
	// URL is ws://, wss://, http:// or https://, with an optional path prefix.
	URL string
	// RootCAs are the trusted authorities. Nil means the system's.
	RootCAs *x509.CertPool
	// Token returns the session token for a relay with accounts. Nil, or an empty
	// token, means none. A Client asks again every second, so it should be
	// cheap, and moves its socket over to a token that has changed.
	Token func(context.Context) (string, error)
}

// HTTPURL returns the http(s) URL of a path on the relay. With an empty path it
// is the same for all spellings of one relay's URL.
func (e Endpoint) HTTPURL(path string) (string, error) {
	base, err := e.base()
	if err != nil {
		return "", err
	}
	if path == "" {
		return base.String(), nil
	}
	return base.String() + "/" + strings.TrimPrefix(path, "/"), nil
}

// base parses e.URL. Its errors do not quote it, as it may hold a password.
func (e Endpoint) base() (*url.URL, error) {
	bad := func(cause string) (*url.URL, error) {
		return nil, hinted{fmt.Errorf("%w for the relay: %s", ErrBadURL, cause), "write it as ws://HOST:PORT or wss://HOST/PREFIX"}
	}
	u, err := url.Parse(strings.TrimSpace(e.URL))
	if strings.Contains(e.URL, "@") {
		return bad("it must not hold a user name or password")
	}
	if err != nil || u.Hostname() == "" {
		return bad("it needs a scheme and a host")
	}
	scheme := map[string]string{"ws": "http", "http": "http", "wss": "https", "https": "https"}[u.Scheme]
	switch {
	case scheme == "":
		return bad("its scheme is not ws, wss, http or https")
	case u.RawQuery != "" || u.Fragment != "":
		return bad("it must not have a query or a fragment")
	case u.Port() != "" && !validPort(u.Port()):
		return bad("its port is not between 1 and 65535")
	}
	host := strings.TrimSuffix(strings.ToLower(u.Host), ":")
	host = strings.TrimSuffix(host, ":"+defaultPort(scheme))
	return &url.URL{Scheme: scheme, Host: host, Path: strings.TrimRight(u.Path, "/")}, nil
}

func defaultPort(scheme string) string {
	if scheme == "https" {
		return "443"
	}
	return "80"
}

// HTTPClient returns a client for the relay's HTTP routes. It follows no
// redirect, so a bearer token goes to this relay only, and it keeps no idle
// connection, so it needs no closing.
func (e Endpoint) HTTPClient() *http.Client {
	return e.httpClient(func(conn net.Conn) net.Conn { return conn })
}

// httpClient passes each new connection through wrap, below TLS.
func (e Endpoint) httpClient(wrap func(net.Conn) net.Conn) *http.Client {
	base, err := e.base()
	secure := err != nil || base.Scheme == "https"
	return &http.Client{
		Timeout:       httpTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
				conn, err := e.dialTCP(ctx, address, secure)
				if err != nil {
					return nil, err
				}
				return wrap(conn), nil
			},
			TLSClientConfig:     &tls.Config{RootCAs: e.RootCAs, MinVersion: tls.VersionTLS12},
			TLSHandshakeTimeout: dialTimeout,
			DisableKeepAlives:   true,
		},
	}
}

// DialTURN opens a stream to the relay's TURN server through its HTTP port. Use
// it with the credentials of Client.Tunnel. ctx bounds the dial only.
//
// Each Write must be one whole TURN frame. Writes never block: they are batched,
// and dropped as UDP would drop them when the link cannot keep up. Both addresses
// of the connection are of type *net.TCPAddr.
func (e Endpoint) DialTURN(ctx context.Context) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	ws, err := e.openSocket(ctx, "/turn")
	if err != nil {
		return nil, err
	}
	// The real addresses may be a proxy's, and mean nothing to ICE.
	nowhere := &net.TCPAddr{IP: net.IPv4zero, Port: 9}
	return tunnel.New(ws, nowhere, nowhere), nil
}

func (e Endpoint) openSocket(ctx context.Context, path string) (*websocket.Conn, error) {
	target, err := e.HTTPURL(path)
	if err != nil {
		return nil, err
	}
	dial := func(ctx context.Context) (*websocket.Conn, error) {
		options := &websocket.DialOptions{HTTPClient: e.HTTPClient()}
		ws, resp, err := websocket.Dial(ctx, target, options) //nolint:bodyclose // Dial owns the body.
		if err != nil {
			return nil, explainDial(resp, err)
		}
		return ws, nil
	}
	return hedge(ctx, hedgeInterval, dial, func(ws *websocket.Conn) { _ = ws.CloseNow() })
}

// explainDial strips the layers of wrapping from a failed upgrade and adds a next step.
func explainDial(resp *http.Response, err error) error {
	if resp != nil && resp.StatusCode != http.StatusSwitchingProtocols {
		err = fmt.Errorf("the server answered %d %s in place of a WebSocket", resp.StatusCode, http.StatusText(resp.StatusCode))
		if resp.StatusCode == http.StatusTooManyRequests || resp.StatusCode >= http.StatusInternalServerError {
			return hinted{err, "the relay is down or full; try again later"}
		}
		return hinted{err, "check the scheme and path of the relay's URL, and that a reverse proxy passes the Upgrade header"}
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return hinted{err, "if the relay's certificate is from a private authority, pass that authority's certificate with --ca-file"}
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok || errors.Is(err, http.ErrSchemeMismatch) {
		return hinted{err, "the relay does not speak TLS on this port; use ws:// in place of wss://"}
	}
	return err
}

func (e Endpoint) token(ctx context.Context) (string, error) {
	if e.Token == nil {
		return "", nil
	}
	return e.Token(ctx)
}
