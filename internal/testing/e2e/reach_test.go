package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

const (
	reachDirect = "direct"
	reachUDP    = "relay (UDP)"
	reachStream = "relay (WebSocket)"
)

func TestReachDirectly(t *testing.T) {
	s := newReachSite(t)
	s.startRelay()
	s.startWorker()
	s.expectPath(nil, reachDirect)
	s.roundTrip()

	// The only direct path is now by an address that came after the worker started.
	old := s.node.Addr
	s.must(s.node.Renumber())
	s.must(s.node.IP("addr add " + old + "/24 dev eth0"))
	s.must(s.laptop.Drop("ip saddr " + old))
	s.expectPath(nil, reachDirect)
}

func TestReachThroughANarrowPortRange(t *testing.T) {
	s := newReachSite(t)
	s.must(s.node.Drop("udp dport != 50000-50040"))
	s.startRelay()
	s.startWorker("SLEAP_RTC_UDP_PORTS=50000-50040")
	s.expectPath(nil, reachDirect)
}

func TestReachWhenOnlyTheRelayIsInSight(t *testing.T) {
	s := newReachSite(t)
	s.must(s.node.Drop("ip saddr " + s.laptop.Addr))
	s.startRelay()
	s.startWorker()
	s.expectPath(nil, reachUDP)
	s.roundTrip()
}

func TestReachWithoutUDP(t *testing.T) {
	for _, blocked := range []string{"node", "laptop", "node and laptop"} {
		t.Run(blocked, func(t *testing.T) {
			s := newReachSite(t)
			paths := []string{reachStream}
			if strings.Contains(blocked, "node") {
				s.must(s.node.DropUDP())
			}
			if strings.Contains(blocked, "laptop") {
				s.must(s.laptop.DropUDP())
			} else {
				paths = append(paths, reachUDP)
			}
			s.startRelay()
			s.startWorker()
			s.expectPath(nil, paths...)
			s.roundTrip()
		})
	}
}

func TestReachThroughAProxyWithAPrivateCA(t *testing.T) {
	s := newReachSite(t)
	cert, key := s.certificate()
	s.startRelay("SLEAP_RTC_TLS_CERT="+cert, "SLEAP_RTC_TLS_KEY="+key)
	s.startProxy("user1:p@ss word")
	s.must(s.node.Drop("ip protocol udp", "tcp sport != 3128"))
	s.must(s.laptop.DropUDP())
	s.env = append(s.env, "SLEAP_RTC_SIGNALING_WS=wss://"+s.server.Addr+":8080", "SLEAP_RTC_CA_FILE="+cert,
		"HTTPS_PROXY=http://user1:p%40ss%20word@"+s.server.Addr+":3128")
	s.startWorker()
	s.expectPath(nil, reachStream)
	s.roundTrip()

	wrong := "HTTPS_PROXY=http://user1:not-the-password@" + s.server.Addr + ":3128"
	for setting, want := range map[string]string{wrong: "proxy", "SLEAP_RTC_CA_FILE=": "certificate"} {
		p := s.start(s.laptop, []string{setting}, "client")
		code := p.Wait(t)
		if said := p.Stderr.String(); code != 69 || !strings.Contains(said, want) || strings.Contains(said, "not-the-password") {
			t.Errorf("with %s: exit code %d, %s", setting, code, said)
		}
	}
	s.expectPath([]string{wrong, "NO_PROXY=" + s.server.Addr}, reachStream)
}

const reachNginx = `daemon off; master_process off; pid %[1]s/pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
    server {
        listen 443 ssl; ssl_certificate %[2]s; ssl_certificate_key %[3]s;
        location /rtc/ {
            proxy_pass http://127.0.0.1:8080/;
            proxy_http_version 1.1;
            proxy_set_header Upgrade $http_upgrade;
            proxy_set_header Connection "upgrade";
            proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
        }
    }
}`

func TestReachThroughNginxUnderAPrefix(t *testing.T) {
	s := newReachSite(t)
	nginx, dir := testenv.Program(t, "nginx"), t.TempDir()
	cert, key := s.certificate()
	config := filepath.Join(dir, "nginx.conf")
	s.must(os.WriteFile(config, fmt.Appendf(nil, reachNginx, dir, cert, key), 0o600))
	testenv.Start(t, s.server.Command(t.Context(), nginx, "-e", "stderr", "-c", config))
	s.awaitPort(s.server, "443")

	url := "https://" + s.server.Addr + "/rtc"
	s.startRelay("SLEAP_RTC_RELAY_LISTEN=127.0.0.1:8080", "SLEAP_RTC_PUBLIC_URL="+url, "SLEAP_RTC_TRUSTED_PROXY=127.0.0.1")
	s.must(s.node.DropUDP())
	s.env = append(s.env, "SLEAP_RTC_SIGNALING_WS="+url, "SLEAP_RTC_CA_FILE="+cert)
	s.startWorker()
	s.expectPath(nil, reachStream)
	s.roundTrip()
}

// The worker hosts the relay on its own loopback, and only ssh gets to its machine.
func TestReachThroughAnSSHTunnel(t *testing.T) {
	s := newReachSite(t)
	testenv.Program(t, "sshd")
	ssh := testenv.Program(t, "ssh")
	sshd, options, err := s.node.SSH(t.Context(), t.TempDir())
	s.must(err)
	testenv.Start(t, sshd)
	s.awaitPort(s.node, "22")
	s.must(s.node.Drop("ip protocol udp", "tcp dport != 22"))
	testenv.Start(t, s.laptop.Command(t.Context(), ssh, append(options, "-N", "-L", "8080:127.0.0.1:8080", s.node.Addr)...))
	s.awaitPort(s.laptop, "8080")

	s.env = append(s.env, "SLEAP_RTC_SIGNALING_WS=")
	s.startWorker()
	s.expectPath(nil, reachStream)
	s.roundTrip()
}

func TestReachAfterTheCertificateIsRenewed(t *testing.T) {
	s := newReachSite(t)
	cert, key := s.certificate()
	s.startRelay("SLEAP_RTC_TLS_CERT="+cert, "SLEAP_RTC_TLS_KEY="+key)
	s.env = append(s.env, "SLEAP_RTC_SIGNALING_WS=wss://"+s.server.Addr+":8080")
	s.startWorker("SLEAP_RTC_CA_FILE=" + cert)

	newCert, newKey := s.certificate()
	s.must(os.Rename(newKey, key))
	s.expectPath([]string{"SLEAP_RTC_CA_FILE=" + cert}, reachDirect)
	s.must(os.Rename(newCert, cert))
	s.expectPath([]string{"SLEAP_RTC_CA_FILE=" + cert}, reachDirect)
}

// The relay's UDP is blocked, so a path over UDP can only be coturn's.
func TestReachThroughCoturn(t *testing.T) {
	s := newReachSite(t)
	dir := t.TempDir()
	// coturn ends an allocation that names an address with no route. This one leads only to the lab's switch.
	s.must(s.server.IP("route add default dev eth0"))
	testenv.Start(t, s.server.Command(t.Context(), testenv.Program(t, "turnserver"), "-n", "--no-cli", "--no-tls", "--no-dtls",
		"--log-file=stdout", "--pidfile="+dir+"/pid", "--db="+dir+"/db", "--lt-cred-mech", "--realm=lab", "--user=user1:password",
		"--listening-ip=127.0.0.1", "--listening-ip="+s.server.Addr, "--relay-ip="+s.server.Addr))
	s.awaitPort(s.server, "3478")
	s.must(s.node.Drop("ip saddr " + s.laptop.Addr))
	s.must(s.server.Drop("udp dport 8080"))
	s.startRelay("SLEAP_RTC_RELAY_ICE_SERVER=turn:user1:password@" + s.server.Addr + ":3478")
	s.startWorker()
	s.expectPath(nil, reachUDP)
	s.roundTrip()
}
