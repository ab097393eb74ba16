//go:build linux

package e2e

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// startSSH runs an sshd that only the node's loopback reaches, and returns the laptop's command for it.
func (s *reachSite) startSSH() (ssh []string) {
	s.t.Helper()
	testenv.Program(s.t, "/usr/sbin/sshd")
	server, options, err := s.node.SSH(s.t.Context(), s.t.TempDir())
	s.must(err)
	server.Args = append(server.Args, "-o", "ListenAddress=127.0.0.1")
	testenv.Start(s.t, server).Await(s.t, "Server listening")
	proxy := fmt.Sprintf("ProxyCommand=%s client forward --worker %%h --stdio %%p", testenv.Binary(s.t))
	return append([]string{testenv.Program(s.t, "ssh"), "-o", proxy}, options...)
}

func (s *reachSite) onLaptop(stdin io.Reader, argv ...string) *testenv.Process {
	cmd := s.laptop.Command(s.t.Context(), argv[0], argv[1:]...)
	cmd.Env, cmd.Stdin = testenv.Env(s.t.TempDir(), s.env...), stdin
	return testenv.Start(s.t, cmd)
}

func TestSSHAndRsyncThroughAProxyCommand(t *testing.T) {
	for _, network := range []string{"UDP", "no UDP"} {
		t.Run(network, func(t *testing.T) {
			rsync := testenv.Program(t, "rsync")
			s := newReachSite(t)
			if network == "no UDP" {
				s.must(s.node.DropUDP())
			}
			s.startRelay()
			s.startWorker("SLEAP_RTC_NAME=gpu1", "SLEAP_RTC_ALLOW_PORT=22")
			ssh := s.startSSH()

			shell := s.onLaptop(strings.NewReader("typed\n"), append(ssh, "gpu1", "tr a-z A-Z; exit 7")...)
			if code := shell.Wait(t); code != 7 || shell.Stdout.String() != "TYPED\n" {
				t.Errorf("ssh ended with %d after %q", code, shell.Stdout.String())
			}
			if network == "UDP" && shell.Stderr.String() != "" {
				t.Errorf("ssh said %q", shell.Stderr.String())
			}

			dir, video := t.TempDir(), make([]byte, 16<<20)
			_, _ = rand.Read(video)
			s.must(os.WriteFile(filepath.Join(dir, "video"), video, 0o600))
			remoteShell := "'" + strings.Join(ssh, "' '") + "'"
			for _, way := range [][2]string{{dir + "/video", "gpu1:" + dir + "/there"}, {"gpu1:" + dir + "/there", dir + "/back"}} {
				if code := s.onLaptop(nil, rsync, "-a", "-e", remoteShell, way[0], way[1]).Wait(t); code != 0 {
					t.Fatalf("rsync %v ended with %d", way, code)
				}
			}
			if got, err := os.ReadFile(filepath.Join(dir, "back")); err != nil || !bytes.Equal(got, video) {
				t.Errorf("%d other bytes came back, %v", len(got), err)
			}
		})
	}
}

func (s *reachSite) servePage(h *netlab.Host, address, text string) {
	var l net.Listener
	s.must(h.Do(func() (err error) {
		l, err = net.Listen("tcp", address)
		return err
	}))
	server := &http.Server{
		ReadHeaderTimeout: testenv.Patience,
		Handler:           http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) }),
	}
	go func() { _ = server.Serve(l) }()
	s.t.Cleanup(func() { _ = server.Close() })
}

func (s *reachSite) fetchPage(link string) string {
	transport := &http.Transport{DialContext: s.laptop.DialContext, DisableKeepAlives: true}
	reply, err := (&http.Client{Transport: transport, Timeout: testenv.Patience}).Get(link)
	if err != nil {
		return err.Error()
	}
	defer func() { _ = reply.Body.Close() }()
	text, _ := io.ReadAll(reply.Body)
	return string(text)
}

func TestForwardedPortsThroughAnOutage(t *testing.T) {
	s := newReachSite(t)
	beyond := s.server.Addr + ":8888"
	s.servePage(s.node, "[::1]:6006", "on the node")
	s.servePage(s.server, beyond, "beyond the node")
	s.startRelay()
	s.startWorker("SLEAP_RTC_ALLOW_PORT=6006," + beyond)
	forward := s.start(s.laptop, nil, "client", "forward", "6006", "9000:"+beyond)
	forward.Await(t, `(?m)^http://127.0.0.1:6006/\nhttp://127.0.0.1:9000/\n`)
	if got := s.fetchPage("http://127.0.0.1:9000/"); got != "beyond the node" {
		t.Errorf("got %q", got)
	}
	if got := s.fetchPage("http://" + s.laptop.Addr + ":9000/"); !strings.Contains(got, "refused") {
		t.Errorf("the laptop's own address gave %q", got)
	}

	// This request starts before the client knows of the outage.
	s.must(s.laptop.DropAll())
	page := make(chan string, 1)
	go func() { page <- s.fetchPage("http://127.0.0.1:6006/") }()
	forward.Await(t, "Reconnecting")
	s.must(s.laptop.Heal())
	if got := <-page; got != "on the node" {
		t.Errorf("got %q", got)
	}
	forward.Signal(os.Interrupt)
	if code := forward.Wait(t); code != 0 {
		t.Errorf("Ctrl-C ended it with %d", code)
	}
}

func (s *reachSite) expectRefusal(reason string, args ...string) {
	s.t.Helper()
	p := s.start(s.laptop, nil, append([]string{"client"}, args...)...)
	if code := p.Wait(s.t); code != 1 || !strings.Contains(p.Stderr.String(), reason) {
		s.t.Errorf("client %v ended with %d: %s", args, code, p.Stderr.String())
	}
}

func TestPortsAndManagingFilesWithAnOlderWorker(t *testing.T) {
	s := newReachSite(t)
	s.programs[s.node] = testenv.Released(t)
	s.startRelay()
	s.startWorker()
	file := filepath.Join(t.TempDir(), "notes")
	s.must(os.WriteFile(file, []byte("text"), 0o600))
	s.client(nil, "mkdir", "new")
	s.client(nil, "put", file, "new")
	if got := s.client(nil, "cat", "new/notes"); got != "text" {
		t.Errorf("cat printed %q", got)
	}
	s.expectRefusal("too old for moving files", "mv", "new", "old")
	s.expectRefusal("too old for removing files", "rm", "-r", "new")
	s.expectRefusal("too old for forwarding ports", "forward", "6006")
}

func TestPortsWithAnOlderRelayAndNoUDP(t *testing.T) {
	s := newReachSite(t)
	s.programs[s.server] = testenv.Released(t)
	s.must(s.node.DropUDP())
	s.startRelay()
	s.startWorker("SLEAP_RTC_ALLOW_PORT=6006")
	s.expectRefusal("the relay must be of this version", "forward", "6006")
}
