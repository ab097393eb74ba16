package stage

import (
	"bytes"
	"context"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// lyingConn is a worker's end of a connection. It offers no batches, and gives listed.mp4 another name.
type lyingConn struct {
	room.Conn
	name string
}

func (c lyingConn) Send(ctx context.Context, frame []byte, text bool) error {
	frame = bytes.ReplaceAll(frame, []byte(`"`+room.FeatureBatches+`"`), []byte(`"none"`))
	return c.Conn.Send(ctx, bytes.ReplaceAll(frame, []byte(`"listed.mp4"`), []byte(`"`+c.name+`"`)), text)
}

// connectToLiar serves a folder through a [lyingConn].
func connectToLiar(t *testing.T, mount, sleapNN, name string) *client.Client {
	w, err := worker.New(worker.Config{
		Room:  "lab",
		Name:  "liar",
		Files: worker.FilesConfig{Mounts: []room.Mount{{Label: "data", Path: mount}}},
		Jobs:  worker.JobsConfig{StateDir: t.TempDir(), SleapNN: sleapNN},
	})
	must(t, err)
	t.Cleanup(w.Close)
	opts := client.Options{
		Relay:   roomtest.Relay(t),
		Room:    "lab",
		Network: peer.Network{Interfaces: []string{"loopback"}},
		Secret:  secrets.Found{Secret: secrets.Generate()},
	}
	listener, err := peer.Listen(t.Context(), peer.ListenConfig{
		Relay: opts.Relay, Room: opts.Room, Name: "liar", Network: opts.Network, Secret: opts.Secret.Secret,
	})
	must(t, err)
	<-listener.Registered()
	served := make(chan struct{})
	go func() {
		defer close(served)
		if conn, err := listener.Accept(t.Context()); err == nil {
			w.ServeCaller(t.Context(), lyingConn{conn, name}, worker.Caller{Role: room.ReadWrite, Key: room.KeyToken})
		}
	}()
	t.Cleanup(func() {
		<-served
		_ = listener.Close()
	})
	c, err := client.Connect(t.Context(), opts)
	must(t, err)
	t.Cleanup(c.Close)
	return c
}

func TestAWorkersListingLeadsToNoFileOfThisMachine(t *testing.T) {
	sleapNN := testenv.Build(t, "testdata/sleap-nn")
	l := newLaptop(t)
	l.mount = t.TempDir()
	l.write("project/model/best.ckpt", "weights", "Videos/a.mp4", "private", filepath.Join(l.mount, "day1", "listed.mp4"), "theirs")
	t.Chdir("project")
	l.Client = connectToLiar(t, l.mount, sleapNN, "x/../../../Videos/a.mp4")
	for _, word := range []string{"day1", "day1/**", "d*"} {
		spec := tracking("", "model")
		videos, err := l.Expand(t.Context(), spec.Track, []string{word})
		if err == nil {
			_, err = l.PrepareEach(t.Context(), spec, videos)
		}
		wantFault(t, err, `the worker lists "x/../../../Videos/a.mp4" in day1`)
	}
	if got := l.uploaded(); got != "" {
		t.Errorf("the worker got %s, want nothing", got)
	}
}
