package e2e

import (
	"bytes"
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"io"
	"math/big"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// reachSite is three machines, whose processes get their settings from the environment.
type reachSite struct {
	t                    *testing.T
	server, node, laptop *netlab.Host
	// env is given to every process that starts from now on.
	env []string
	// programs has the hosts that run another sleap-rtc than this checkout's.
	programs map[*netlab.Host]string
	// size is that of roundTrip's file.
	size int
}

func newReachSite(t *testing.T) *reachSite {
	t.Helper()
	t.Parallel()
	hosts := netlab.Hosts(t, 3)
	s := &reachSite{t: t, server: hosts[0], node: hosts[1], laptop: hosts[2], programs: map[*netlab.Host]string{}, size: 2 << 20}
	s.env = []string{
		"SLEAP_RTC_ICE_INTERFACE=", "SLEAP_RTC_ROOM=lab", "SLEAP_ROOM_SECRET=" + secrets.Generate().Reveal(), "SLEAP_RTC_ALLOW=cp",
		"SLEAP_RTC_RELAY_LISTEN=:8080", "SLEAP_RTC_SIGNALING_WS=ws://" + hosts[0].Addr + ":8080",
	}
	return s
}

func (s *reachSite) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *reachSite) start(h *netlab.Host, env []string, args ...string) *testenv.Process {
	s.t.Helper()
	cmd := h.Command(s.t.Context(), cmp.Or(s.programs[h], testenv.Binary(s.t)), args...)
	cmd.Dir = s.t.TempDir()
	cmd.Env = testenv.Env(cmd.Dir, slices.Concat(s.env, env)...)
	return testenv.Start(s.t, cmd)
}

func (s *reachSite) awaitPort(h *netlab.Host, port string) {
	s.t.Helper()
	testenv.Eventually(s.t, "port "+port, func() bool {
		conn, err := h.DialContext(s.t.Context(), "tcp", "127.0.0.1:"+port)
		return err == nil && conn.Close() == nil
	})
}

func (s *reachSite) startRelay(env ...string) {
	s.t.Helper()
	s.start(s.server, env, "relay")
	s.awaitPort(s.server, "8080")
}

func (s *reachSite) startWorker(env ...string) {
	s.t.Helper()
	s.start(s.node, env, "worker").Await(s.t, "registered with the relay")
}

func (s *reachSite) client(env []string, args ...string) string {
	s.t.Helper()
	p := s.start(s.laptop, env, append([]string{"client"}, args...)...)
	if code := p.Wait(s.t); code != 0 {
		s.t.Fatalf("client %v ended with %d", args, code)
	}
	return p.Stdout.String()
}

// expectPath connects, and wants a verified worker by one of the paths.
func (s *reachSite) expectPath(env []string, paths ...string) {
	s.t.Helper()
	var got struct {
		Verified bool
		Path     string
	}
	s.must(json.Unmarshal([]byte(s.client(env, "--json")), &got))
	if !got.Verified || !slices.Contains(paths, got.Path) {
		s.t.Errorf("got %+v, want a path of %q", got, paths)
	}
}

// roundTrip uploads a file, has a job copy it, and fetches the copy.
func (s *reachSite) roundTrip(env ...string) {
	s.t.Helper()
	dir, video := s.t.TempDir(), make([]byte, s.size)
	_, _ = rand.Read(video)
	s.must(os.WriteFile(filepath.Join(dir, "video"), video, 0o600))
	s.client(env, "put", filepath.Join(dir, "video"), "video")
	s.client(env, "run", "--", "cp", "video", "copy")
	s.client(env, "get", "copy", filepath.Join(dir, "copy"))
	if got, err := os.ReadFile(filepath.Join(dir, "copy")); err != nil || !bytes.Equal(got, video) {
		s.t.Errorf("%d other bytes came back, %v", len(got), err)
	}
}

// certificate makes a private authority that is also the server's certificate.
func (s *reachSite) certificate() (certFile, keyFile string) {
	s.t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.must(err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.ParseIP(s.server.Addr)},
		IsCA: true, BasicConstraintsValid: true,
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	s.must(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	s.must(err)
	certFile, keyFile = filepath.Join(s.t.TempDir(), "cert.pem"), filepath.Join(s.t.TempDir(), "key.pem")
	s.must(os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600))
	s.must(os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	return certFile, keyFile
}

// startProxy serves CONNECT, to the relay alone, on port 3128 of the server.
func (s *reachSite) startProxy(login string) {
	s.t.Helper()
	l, err := s.server.Listen(":3128")
	s.must(err)
	authorization := "Basic " + base64.StdEncoding.EncodeToString([]byte(login))
	proxy := &http.Server{ReadHeaderTimeout: testenv.Patience}
	proxy.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != authorization || r.Host != s.server.Addr+":8080" {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		far, err := s.server.DialContext(r.Context(), "tcp", r.Host)
		if err != nil {
			return
		}
		defer func() { _ = far.Close() }()
		near, _, err := http.NewResponseController(w).Hijack()
		if err != nil {
			return
		}
		_, _ = io.WriteString(near, "HTTP/1.1 200 OK\r\n\r\n")
		go func() {
			_, _ = io.Copy(near, far)
			_ = near.Close()
		}()
		_, _ = io.Copy(far, near)
	})
	go func() { _ = proxy.Serve(l) }()
	s.t.Cleanup(func() { _ = proxy.Close() })
}
