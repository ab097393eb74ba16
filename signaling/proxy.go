package signaling

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpproxy"
	"golang.org/x/net/proxy"
)

// proxyServer is a parsed proxy variable. Only its address appears in errors.
type proxyServer struct {
	scheme, address string
	login           *proxy.Auth
}

// dialTCP connects to address, through the proxy that the environment names.
func (e Endpoint) dialTCP(ctx context.Context, address string, secure bool) (net.Conn, error) {
	// net/http lets a dial outlive its request, so it needs a bound of its own.
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	via, err := proxyFor(address, secure)
	if err != nil {
		return nil, err
	}
	if via == nil {
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	conn, err := e.dialThrough(ctx, via, address)
	if err != nil {
		return nil, hinted{
			fmt.Errorf("proxy %s: %w", via.address, err),
			"check HTTPS_PROXY and HTTP_PROXY (http://USER:PASSWORD@HOST:PORT), or list the relay in NO_PROXY",
		}
	}
	return conn, nil
}

// proxyFor returns nil when address is to be dialled directly.
func proxyFor(address string, secure bool) (*proxyServer, error) {
	env := httpproxy.FromEnvironment()
	setting := strings.TrimSpace(env.HTTPSProxy)
	if !secure {
		// A WebSocket needs CONNECT even without TLS, which HTTPS_PROXY surely offers.
		setting = cmp.Or(strings.TrimSpace(env.HTTPProxy), setting)
	}
	// The library is asked about NO_PROXY only: it takes a setting that it cannot
	// parse for no proxy at all.
	rules := httpproxy.Config{HTTPSProxy: "http://proxy.invalid", NoProxy: env.NoProxy}
	applies, err := rules.ProxyFunc()(&url.URL{Scheme: "https", Host: address})
	if setting == "" || applies == nil {
		return nil, err
	}
	return parseProxy(setting)
}

func parseProxy(setting string) (*proxyServer, error) {
	scheme, rest, found := strings.Cut(setting, "://")
	if !found {
		scheme, rest = "http", setting
	}
	scheme = strings.ToLower(scheme)
	user, password, rest := cutLogin(rest)
	port := map[string]string{"http": "80", "https": "443", "socks5": "1080", "socks5h": "1080"}[scheme]
	u, err := url.Parse("//" + rest)
	if err != nil || port == "" || u.Hostname() == "" {
		return nil, hinted{
			fmt.Errorf("%w in HTTPS_PROXY or HTTP_PROXY", ErrBadURL),
			"write it as http://HOST:PORT or http://USER:PASSWORD@HOST:PORT",
		}
	}
	via := &proxyServer{scheme: scheme, address: net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))}
	if user != "" || password != "" {
		via.login = &proxy.Auth{User: user, Password: password}
	}
	return via, nil
}

func (e Endpoint) dialThrough(ctx context.Context, via *proxyServer, address string) (net.Conn, error) {
	var dialer proxy.ContextDialer = new(net.Dialer)
	switch via.scheme {
	case "socks5", "socks5h":
		return dialSOCKS(ctx, via, address)
	case "https":
		dialer = &tls.Dialer{Config: &tls.Config{RootCAs: e.RootCAs, MinVersion: tls.VersionTLS12}}
	}
	conn, err := dialer.DialContext(ctx, "tcp", via.address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	err = askToConnect(conn, via.login, address)
	if !stop() {
		return nil, ctx.Err()
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func dialSOCKS(ctx context.Context, via *proxyServer, address string) (net.Conn, error) {
	socks, err := proxy.SOCKS5("tcp", via.address, via.login, nil)
	if err != nil {
		return nil, err
	}
	dialer, ok := socks.(proxy.ContextDialer)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	return dialer.DialContext(ctx, "tcp", address)
}

// askToConnect turns conn into a tunnel to address. net/http would do so for TLS
// only, and many proxies drop the Upgrade header of a plain request.
func askToConnect(conn net.Conn, login *proxy.Auth, address string) error {
	req := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{}}
	if login != nil {
		req.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(login.User+":"+login.Password)))
	}
	if err := req.Write(conn); err != nil {
		return err
	}
	// The relay never speaks first, so the buffer can swallow nothing of the tunnel.
	reply := bufio.NewReader(io.LimitReader(conn, maxProxyReply))
	resp, err := http.ReadResponse(reply, req) //nolint:bodyclose // The body is the tunnel.
	switch {
	case err != nil:
		// The proxy's own words are left out: they could repeat the request.
		return errors.New("it did not answer CONNECT in HTTP")
	case resp.StatusCode == http.StatusProxyAuthRequired && login == nil:
		return errors.New("it wants a user name and password (407 Proxy Authentication Required)")
	case resp.StatusCode == http.StatusProxyAuthRequired:
		return errors.New("it refused the user name and password (407 Proxy Authentication Required)")
	case resp.StatusCode/100 != 2:
		return fmt.Errorf("it would not connect to %s (%d %s)", address, resp.StatusCode, http.StatusText(resp.StatusCode))
	}
	return nil
}
