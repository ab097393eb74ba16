// Package roomtest runs a real relay, worker and clients inside a test's
// process, on loopback.
package roomtest

import (
	"context"
	"net"
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// Room is a relay with one worker, gpu1, in the room lab.
type Room struct {
	// Dir is the worker's only mount.
	Dir    string
	Worker worker.Options
	// Client has the secret, and reaches the worker.
	Client client.Options
	// StopWorker ends the worker, and waits for that.
	StopWorker func()
}

// Start returns once the worker can be found. All of it ends with the test.
func Start(t testing.TB, adjust ...func(*worker.Options)) *Room {
	t.Helper()
	r := &Room{Dir: t.TempDir()}
	r.Worker = worker.Options{
		Config: worker.Config{
			Room:  "lab",
			Name:  "gpu1",
			Files: worker.FilesConfig{Mounts: []room.Mount{{Label: "data", Path: r.Dir}}},
			Jobs:  worker.JobsConfig{StateDir: t.TempDir()},

			StateDir: t.TempDir(),
		},
		Relay:   Relay(t),
		Network: peer.Network{Interfaces: []string{"loopback"}},
		Secret:  secrets.Found{Secret: secrets.Generate(), Source: "the test"},
	}
	r.Client = client.Options{Relay: r.Worker.Relay, Room: "lab", Network: r.Worker.Network, Secret: r.Worker.Secret, Name: "user1"}
	for _, f := range adjust {
		f(&r.Worker)
	}
	if slices.Contains(r.Worker.Jobs.Allow, "sh") {
		testenv.Shell(t)
	}
	r.StopWorker = Worker(t, r.Worker)
	return r
}

// Connect returns a client that is closed with the test.
func (r *Room) Connect(t testing.TB, adjust ...func(*client.Options)) *client.Client {
	t.Helper()
	opts := r.Client
	for _, f := range adjust {
		f(&opts)
	}
	c, err := client.Connect(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

// Relay starts an open relay.
func Relay(t testing.TB) signaling.Endpoint {
	t.Helper()
	server, err := relay.New(relay.Config{})
	if err != nil {
		t.Fatal(err)
	}
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	background(t, func(ctx context.Context) error { return server.Serve(ctx, l) })
	return signaling.Endpoint{URL: "ws://" + l.Addr().String()}
}

// Worker starts a worker and returns once it can be found.
func Worker(t testing.TB, opts worker.Options) (stop func()) {
	t.Helper()
	registered := make(chan struct{})
	opts.OnRegistered = func() { close(registered) }
	stop, ended := background(t, func(ctx context.Context) error { return worker.Run(ctx, opts) })
	select {
	case <-registered:
	case <-ended:
		t.FailNow()
	}
	return stop
}

func background(t testing.TB, run func(context.Context) error) (stop func(), ended <-chan struct{}) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := run(ctx); err != nil {
			t.Error(err)
		}
	}()
	stop = func() {
		cancel()
		<-done
	}
	t.Cleanup(stop)
	return stop, done
}
