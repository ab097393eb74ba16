package signaling

import (
	"crypto/x509"
	"encoding/base64"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
)

func setProxyVariables(t *testing.T, https, plain, not string) {
	t.Helper()
	for _, name := range []string{"https_proxy", "http_proxy", "no_proxy"} {
		t.Setenv(name, "")
	}
	t.Setenv("HTTPS_PROXY", https)
	t.Setenv("HTTP_PROXY", plain)
	t.Setenv("NO_PROXY", not)
}

// connectProxy tunnels to one server, whatever it is asked for, so that no name
// is ever looked up.
func connectProxy(t *testing.T, login, wantHost string, server *httptest.Server) *httptest.Server {
	t.Helper()
	proxy := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != "Basic "+base64.StdEncoding.EncodeToString([]byte(login)) {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		equal(t, "request", r.Method+" "+r.Host, "CONNECT "+wantHost)
		far, errDial := new(net.Dialer).DialContext(r.Context(), "tcp", server.Listener.Addr().String())
		near, _, errHijack := http.NewResponseController(w).Hijack()
		if err := errors.Join(errDial, errHijack); err != nil {
			t.Error(err)
			return
		}
		_, _ = io.WriteString(near, "HTTP/1.1 200 OK\r\n\r\n")
		go func() { _, _ = io.Copy(near, far) }()
		_, _ = io.Copy(far, near)
		_, _ = near.Close(), far.Close()
	}))
	t.Cleanup(proxy.Close)
	return proxy
}

func TestThroughAProxyWithAPassword(t *testing.T) {
	for _, c := range []struct{ relay, host, proxyScheme string }{
		{"ws://relay.invalid", "relay.invalid:80", "http"},
		// httptest's certificate is for this name.
		{"wss://example.com/rtc", "example.com:443", "http"},
		{"wss://example.com/rtc", "example.com:443", "https"},
	} {
		server, relay := scripted(t, admit), Endpoint{URL: c.relay, RootCAs: x509.NewCertPool()}
		proxy := connectProxy(t, "user1:hunter2#/@", c.host, server)
		for s, secure := range map[*httptest.Server]bool{server: c.host == "example.com:443", proxy: c.proxyScheme == "https"} {
			if secure {
				s.StartTLS()
				relay.RootCAs.AddCert(s.Certificate())
			} else {
				s.Start()
			}
		}
		dial := func(login string) error {
			setProxyVariables(t, c.proxyScheme+"://"+login+proxy.Listener.Addr().String(), "", "")
			client, err := Dial(t.Context(), relay, Registration{Room: "lab"})
			if err == nil {
				err = client.Close()
			}
			return err
		}
		must(t, dial("user1:hunter2#/@@"))
		must(t, dial("user1:hunter2%23%2F%40@"))
		failsWith(t, dial("user1:hunter2@"), "refused the user name and password")
		failsWith(t, dial(""), "wants a user name and password")
	}
}

func TestThroughASOCKSProxy(t *testing.T) {
	server := scripted(t, admit)
	server.Start()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { _ = l.Close() }()
	far, err := new(net.Dialer).DialContext(t.Context(), "tcp", server.Listener.Addr().String())
	must(t, err)
	go func() {
		defer func() { _ = far.Close() }()
		near, err := l.Accept()
		if err != nil {
			return
		}
		defer func() { _ = near.Close() }()
		for _, step := range [][2]string{
			{"\x05\x02\x00\x02", "\x05\x02"},
			{"\x01\x05user1\x07hunter2", "\x01\x00"},
			{"\x05\x01\x00\x03\x0drelay.invalid\x00\x50", "\x05\x00\x00\x01\x00\x00\x00\x00\x00\x00"},
		} {
			got := make([]byte, len(step[0]))
			_, _ = io.ReadFull(near, got)
			equal(t, "SOCKS request", string(got), step[0])
			_, _ = io.WriteString(near, step[1])
		}
		go func() { _, _ = io.Copy(near, far) }()
		_, _ = io.Copy(far, near)
	}()
	setProxyVariables(t, "socks5://user1:hunter2@"+l.Addr().String(), "", "")
	client, err := Dial(t.Context(), Endpoint{URL: "ws://relay.invalid"}, Registration{Room: "lab"})
	must(t, err)
	must(t, client.Close())
}

func TestWhichProxyIsUsed(t *testing.T) {
	for _, c := range []struct {
		https, plain, not, address string
		secure                     bool
		want                       string
	}{
		{"s.invalid:1", "p.invalid:2", "", "relay.invalid:443", true, "s.invalid:1"},
		{"s.invalid:1", "p.invalid:2", "", "relay.invalid:80", false, "p.invalid:2"},
		{"socks5://s.invalid/", "", "", "relay.invalid:80", false, "s.invalid:1080"},
		{"", "p.invalid:2", "", "relay.invalid:443", true, ""},
		{"s.invalid:1", "", "a.invalid, .lab.invalid", "relay.lab.invalid:443", true, ""},
		{"s.invalid:1", "", "192.0.2.0/24", "192.0.2.7:443", true, ""},
		{"s.invalid:1", "", "", "127.0.0.1:8080", false, ""},
	} {
		setProxyVariables(t, c.https, c.plain, c.not)
		via, err := proxyFor(c.address, c.secure)
		must(t, err)
		if via == nil {
			via = new(proxyServer)
		}
		equal(t, "proxy for "+c.address, via.address, c.want)
	}
	for _, setting := range []string{"ftp://user1:hunter2@s.invalid", "http://user1:hunter2", "http://user1:hunter2@"} {
		setProxyVariables(t, setting, "", "")
		_, err := proxyFor("relay.invalid:443", true)
		failsWith(t, err, "HTTPS_PROXY")
	}
}
