package login

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newClient(t *testing.T, url string, keyring Keyring, token string) *Client {
	t.Helper()
	c, err := New(signaling.Endpoint{URL: url}, keyring, token)
	must(t, err)
	return c
}

func tokenOf(t *testing.T, c *Client) string {
	t.Helper()
	token, err := c.Token(t.Context())
	must(t, err)
	return token
}

// registered returns a new user of a new relay.
func registered(t *testing.T) *Client {
	t.Helper()
	dir := t.TempDir()
	service, server, err := accounts.Open(t.Context(), accounts.Config{Database: filepath.Join(dir, "db")}, relay.Config{})
	must(t, err)
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	served := make(chan error)
	go func() { served <- server.Serve(t.Context(), l) }()
	t.Cleanup(func() { must(t, errors.Join(<-served, service.Close())) })
	c := newClient(t, "ws://"+l.Addr().String(), secrets.Store{Path: filepath.Join(dir, "credentials.json")}, "")
	_, err = c.Register(t.Context(), api.Credentials{Username: "user1", Password: "hunter2hunter2"})
	must(t, err)
	return c
}

func TestATokenIsForItsOwnRelayOnly(t *testing.T) {
	t.Parallel()
	sample := secrets.Store{Path: filepath.Join(testenv.RepoRoot(t), "testdata", "formats", "relay-sessions-v1", "credentials.json")}
	for url, want := range map[string]bool{
		"wss://Relay.invalid:443/rtc/": true, "ws://relay.invalid/rtc": false,
		"wss://relay.invalid": false, "wss://relay.invalid:8443/rtc": false, "wss://other.invalid/rtc": false,
	} {
		if got := tokenOf(t, newClient(t, url, sample, "")) != ""; got != want {
			t.Errorf("%s has a token: %v", url, got)
		}
	}
}

func TestPasswordsNeedTLSOrLoopback(t *testing.T) {
	t.Parallel()
	for url, want := range map[string]bool{
		"wss://relay.invalid": true, "ws://127.0.0.1:1": true, "ws://[::1]:1": true, "ws://localhost": true,
		"ws://relay.invalid": false, "ws://127.0.0.1.invalid": false, "ws://192.0.2.1": false,
	} {
		if err := newClient(t, url, nil, "").CheckTransport(); (err == nil) != want {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestRenewal(t *testing.T) {
	t.Parallel()
	c := registered(t)
	first := tokenOf(t, c)
	onDisk := func() string { return tokenOf(t, newClient(t, c.base, c.keyring, "")) }
	renew := func(c *Client) {
		ctx, cancel := context.WithCancel(t.Context())
		var keeper sync.WaitGroup
		keeper.Go(func() { c.KeepAlive(ctx, slog.Default()) })
		defer keeper.Wait()
		defer cancel()
		testenv.Eventually(t, "a new token", func() bool { return tokenOf(t, c) != first })
	}
	if wait, err := c.renewIfDue(t.Context()); err != nil || wait == 0 || tokenOf(t, c) != first {
		t.Fatalf("a fresh token was renewed: %v", err)
	}

	// The age of a token from the environment is unknown, so it is renewed at once.
	given := newClient(t, c.base, c.keyring, first)
	renew(given)
	if onDisk() != first {
		t.Error("the renewal of a given token was saved")
	}
	c.current.RenewAt = 0
	must(t, c.store(c.current, ""))
	renew(c)
	if onDisk() == first || onDisk() != tokenOf(t, c) {
		t.Error("the renewal of a saved token was not saved")
	}

	must(t, c.Logout(t.Context(), false))
	if _, err := given.Me(t.Context()); !errors.Is(err, ErrNoSession) || onDisk() != "" {
		t.Errorf("after the logout: %v", err)
	}
}

func TestMissingTools(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the tools are shell scripts")
	}
	c, bin := registered(t), t.TempDir()
	t.Setenv("PATH", bin)
	room, err := c.CreateRoom(t.Context(), api.RoomChange{Name: new("lab")})
	must(t, err)
	for name, version := range map[string]string{"absent": "1", "old": "0.1", "right": "0.10", "unlisted": "9"} {
		must(t, c.Expect(t.Context(), room.ID, api.Tool{Name: name, Version: version}, false))
		if name != "absent" {
			must(t, os.WriteFile(filepath.Join(bin, name), []byte("#!/bin/sh\necho tool, version 0.10.2\n: >\"$0.ran\"\n"), 0o700))
		}
	}
	missing, err := c.MissingTools(t.Context(), room.ID, []string{"old", filepath.Join(bin, "right")}, nil)
	must(t, err)
	const want = "the room expects absent 1, which this worker lacks\nthe room expects old 0.1, but this worker has 0.10.2"
	if got := strings.Join(missing, "\n"); got != want {
		t.Errorf("got:\n%s", got)
	}
	if _, err := os.Stat(filepath.Join(bin, "unlisted.ran")); err == nil {
		t.Error("the relay made the worker run a program")
	}
}
