package relay

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// nginxConfig has the location block of docs/lab/relay.md.
const nginxConfig = `daemon off; master_process off; pid %[1]s/pid; error_log stderr;
events {}
http {
	access_log off;
	client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
	server {
		listen %[2]s ssl; ssl_certificate %[1]s/tls.pem; ssl_certificate_key %[1]s/tls.pem;
		location /rtc/ {
			proxy_pass http://%[3]s/;
			proxy_http_version 1.1;
			proxy_set_header Upgrade $http_upgrade;
			proxy_set_header Connection "upgrade";
			proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
		}
	}
}`

// startNginx serves n under /rtc, with httptest's certificate for example.com.
func startNginx(t *testing.T, n *node) (address string, roots *x509.CertPool) {
	t.Helper()
	program, dir := testenv.Program(t, "nginx"), t.TempDir()
	lender := httptest.NewTLSServer(http.NotFoundHandler())
	lender.Close()
	address = lender.Listener.Addr().String()
	roots = x509.NewCertPool()
	roots.AddCert(lender.Certificate())
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	must(t, err)
	both := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})
	both = append(both, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	must(t, os.WriteFile(filepath.Join(dir, "tls.pem"), both, 0o600))
	config := filepath.Join(dir, "nginx.conf")
	must(t, os.WriteFile(config, fmt.Appendf(nil, nginxConfig, dir, address, n.address), 0o600))
	testenv.Start(t, exec.Command(program, "-e", "stderr", "-c", config)) //nolint:noctx // Start stops it.
	testenv.Eventually(t, "nginx", func() bool {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		return err == nil && conn.Close() == nil
	})
	return address, roots
}

// startPasswordProxy connects to one address, whatever it is asked for, so that no name is looked up.
func startPasswordProxy(t *testing.T, login, to string) (address string) {
	t.Helper()
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != "Basic "+base64.StdEncoding.EncodeToString([]byte(login)) {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		far, errDial := new(net.Dialer).DialContext(r.Context(), "tcp", to)
		near, _, errHijack := http.NewResponseController(w).Hijack()
		if err := errors.Join(errDial, errHijack); err != nil {
			t.Error(err)
			return
		}
		_, _ = io.WriteString(near, "HTTP/1.1 200 OK\r\n\r\n")
		splice(near, far)
	}))
	t.Cleanup(proxy.Close)
	return proxy.Listener.Addr().String()
}

func splice(a, b net.Conn) {
	go func() {
		_, _ = io.Copy(a, b)
		_ = a.Close()
	}()
	_, _ = io.Copy(b, a)
	_ = b.Close()
}

func TestJoinThroughAPasswordProxyAndNginx(t *testing.T) {
	n := start(t, Config{Accounts: newLedger()})
	front, roots := startNginx(t, n)
	t.Setenv("HTTPS_PROXY", "http://user1:hunter2@"+startPasswordProxy(t, "user1:hunter2", front))
	t.Setenv("NO_PROXY", "")
	t.Setenv("no_proxy", "")
	t.Setenv("https_proxy", os.Getenv("HTTPS_PROXY"))
	relay := n.as("user1/a")
	relay.URL, relay.RootCAs = "wss://example.com/rtc", roots

	client, worker := openPair(t, relay, relay)
	checkEcho(t, client, worker)
	expectRefusal(t, relay, "other", signaling.RoleClient, signaling.NewTicket(), signaling.CodeNotAMember)
}
