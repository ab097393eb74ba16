package peer

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

func pair(t *testing.T) (client, worker *Conn) {
	t.Helper()
	endpoint := startRelay(t)
	return connect(t, listen(t, ListenConfig{Relay: endpoint, Secret: secret}), DialConfig{Relay: endpoint, Secret: secret})
}

func TestMessagesArriveWholeAndInOrder(t *testing.T) {
	client, worker := pair(t)
	data := make([]byte, 512<<10+1)
	_, _ = rand.Read(data)
	if err := client.Send(t.Context(), data, false); err == nil {
		t.Error("sent a message over the limit")
	}
	sizes := []int{0, 1, 2 << 10, 2<<10 + 1, 512 << 10, 3, 64 << 10, 512 << 10, 512 << 10, 512 << 10, 16 << 10}
	sent := make(chan error, 1)
	go func() {
		var err error
		for i, size := range sizes {
			err = errors.Join(err, client.Send(t.Context(), data[:size], i%2 == 0))
		}
		sent <- err
	}()
	for i, size := range sizes {
		if got, text, err := worker.Recv(patient(t)); err != nil || text != (i%2 == 0) || !bytes.Equal(got, data[:size]) {
			t.Fatalf("message %d: got %d bytes, text %v, %v", i, len(got), text, err)
		}
	}
	check(t, <-sent)
}

func TestLastMessageSurvivesCloseAndACancelledRecv(t *testing.T) {
	client, worker := pair(t)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := worker.Recv(cancelled); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	say(t, client.ch, "goodbye")
	check(t, client.Close())
	hear(t, worker.ch, "goodbye")
	awaitEnd(t, worker.ch)
	if err := client.Send(t.Context(), []byte("more"), true); err == nil {
		t.Error("sent on a closed connection")
	}
}

func TestSendBlocksWhileThePeerDoesNotRead(t *testing.T) {
	client, _ := pair(t)
	ctx, cancel := context.WithTimeout(t.Context(), relayedWait)
	defer cancel()
	for sent := 0; client.Send(ctx, make([]byte, 64<<10), false) == nil; sent += 64 << 10 {
		if sent > 3<<20 {
			t.Fatalf("%d bytes were taken", sent)
		}
	}
}

func TestConnectionsOutliveTheRelayAndTheListenerComesBack(t *testing.T) {
	socket := listenTCP(t, "127.0.0.1:0")
	endpoint, stop := serveRelay(t, socket, relay.Config{})
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	cfg := DialConfig{Relay: endpoint, Secret: secret}
	client, worker := connect(t, l, cfg)

	stop()
	exchange(t, client, worker)
	if _, err := dial(t, cfg); !errors.Is(err, ErrRelayUnreachable) {
		t.Errorf("with no relay: %v", err)
	}
	l.SetMetadata(signaling.Metadata{Properties: map[string]any{"status": "busy"}})
	serveRelay(t, listenTCP(t, socket.Addr().String()), relay.Config{})
	testenv.Eventually(t, "the listener's return", func() bool {
		workers, err := Workers(t.Context(), endpoint, "lab")
		return err == nil && len(workers) == 1 && workers[0].Metadata.Properties["status"] == "busy"
	})
	connect(t, l, cfg)
	check(t, l.Close())
	exchange(t, client, worker)
}

func TestDialSaysWhatIsWrong(t *testing.T) {
	endpoint := startRelay(t)
	if _, err := dial(t, DialConfig{Relay: endpoint}); !errors.Is(err, ErrNoWorker) {
		t.Errorf("in an empty room: %v", err)
	}
	unknown := Network{Interfaces: []string{"nosuch0"}}
	_, unknownErr := Dial(t.Context(), DialConfig{Relay: endpoint, Network: unknown})
	if unknownErr == nil || !strings.Contains(unknownErr.Error(), "nosuch0") {
		t.Errorf("with an unknown interface: %v", unknownErr)
	}
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	leave := func(workers []signaling.Peer) (signaling.Peer, error) { return workers[0], l.Close() }
	if _, err := dial(t, DialConfig{Relay: endpoint, Choose: leave}); !errors.Is(err, ErrUnreachable) {
		t.Errorf("to a worker that has just left: %v", err)
	}
}
