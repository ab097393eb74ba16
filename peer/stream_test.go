package peer

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/carrier"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

var tcpOnly = Network{TCPOnly: true}

// onBothCarriers runs a test on a direct connection, and on one through the relay's HTTP port.
func onBothCarriers(t *testing.T, test func(t *testing.T, client, worker *Conn)) {
	t.Helper()
	for path, network := range map[string]Network{pathDirect: {}, pathStream: tcpOnly} {
		t.Run(path, func(t *testing.T) {
			endpoint := startRelay(t)
			l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
			client, worker := connect(t, l, DialConfig{Relay: endpoint, Secret: secret, Network: network})
			if client.Path() != path || worker.Path() != path {
				t.Fatalf("the paths are %s and %s", client.Path(), worker.Path())
			}
			test(t, client, worker)
		})
	}
}

func streamPair(t *testing.T, client, worker *Conn) (near, far Stream) {
	t.Helper()
	near, err := client.OpenStream(patient(t))
	check(t, err)
	far, err = worker.AcceptStream(patient(t))
	check(t, err)
	return near, far
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.Read(data)
	return data
}

// echoStreams sends each stream's bytes back, but only after its end.
func echoStreams(ctx context.Context, worker *Conn) {
	for {
		stream, err := worker.AcceptStream(ctx)
		if err != nil {
			return
		}
		go func() {
			data, err := io.ReadAll(stream)
			if err == nil {
				_, err = stream.Write(data)
			}
			if err != nil {
				stream.Abort()
			}
			_ = stream.Close()
		}()
	}
}

func echo(ctx context.Context, client *Conn, data []byte) error {
	stream, err := client.OpenStream(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = stream.Close() }()
	if _, err := stream.Write(data); err != nil {
		return err
	}
	if err := stream.CloseWrite(); err != nil {
		return err
	}
	got, err := io.ReadAll(stream)
	if err == nil && !bytes.Equal(got, data) {
		err = fmt.Errorf("%d bytes went out, and %d others came back", len(data), len(got))
	}
	return err
}

func TestManyStreamsHalfClose(t *testing.T) {
	onBothCarriers(t, func(t *testing.T, client, worker *Conn) {
		go echoStreams(t.Context(), worker)
		var all errgroup.Group
		all.Go(func() error { return echo(patient(t), client, noise(20<<20)) })
		for i := range 3 * carrier.MaxStreams {
			all.Go(func() error { return echo(patient(t), client, noise(i*13)) })
		}
		exchange(t, client, worker)
		check(t, all.Wait())
		check(t, client.CheckPath(patient(t)))
	})
}

func TestAStreamThatIsNotReadHoldsUpNoOther(t *testing.T) {
	onBothCarriers(t, func(t *testing.T, client, worker *Conn) {
		near, _ := streamPair(t, client, worker)
		check(t, near.SetWriteDeadline(time.Now().Add(200*time.Millisecond)))
		if n, err := near.Write(make([]byte, 8<<20)); !errors.Is(err, os.ErrDeadlineExceeded) || n > 1<<20 {
			t.Errorf("%d bytes were taken, %v", n, err)
		}
		go echoStreams(t.Context(), worker)
		check(t, echo(patient(t), client, noise(4<<20)))
	})
}

func TestOnlyAnOrderlyEndReadsAsEOF(t *testing.T) {
	onBothCarriers(t, func(t *testing.T, client, worker *Conn) {
		near, far := streamPair(t, client, worker)
		_, err := near.Write([]byte("last words"))
		check(t, errors.Join(err, near.Close()))
		if got, err := io.ReadAll(far); err != nil || string(got) != "last words" {
			t.Errorf("after Close: %q, %v", got, err)
		}

		near, far = streamPair(t, client, worker)
		near.Abort()
		if _, err := io.ReadAll(far); err == nil || errors.Is(err, io.EOF) {
			t.Errorf("after Abort: %v", err)
		}

		near, far = streamPair(t, client, worker)
		client.Abort()
		for _, stream := range []Stream{near, far} {
			if _, err := io.ReadAll(stream); err == nil || errors.Is(err, io.EOF) {
				t.Errorf("after the connection's end: %v", err)
			}
		}
	})
}

func TestOpeningWaitsForAPlace(t *testing.T) {
	client, worker := pair(t)
	var near, far Stream
	for range 256 {
		near, far = streamPair(t, client, worker)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := client.OpenStream(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("past the limit: %v", err)
	}
	check(t, errors.Join(near.Close(), far.Close()))
	streamPair(t, client, worker)
}

func TestABrokenCarrierIsReplaced(t *testing.T) {
	onBothCarriers(t, func(t *testing.T, client, worker *Conn) {
		_, far := streamPair(t, client, worker)
		client.opener.prepare().carrier.Close(errSilent)
		if _, err := io.ReadAll(far); err == nil {
			t.Error("a stream outlived its carrier")
		}
		go echoStreams(t.Context(), worker)
		check(t, echo(patient(t), client, noise(1<<20)))
	})
}

func TestDirectStreamsNeedNoRelay(t *testing.T) {
	endpoint, stop := serveRelay(t, listenTCP(t, "127.0.0.1:0"), relay.Config{})
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	client, worker := connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
	stop()
	go echoStreams(t.Context(), worker)
	check(t, echo(patient(t), client, noise(1<<20)))
}

func TestAStrangerGetsNoAnswerOnTheControlChannel(t *testing.T) {
	endpoint := startRelay(t)
	listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	ch := stranger(t, endpoint)
	control, err := ch.link.openControl(func() {})
	check(t, err)
	waits := []func(context.Context) (controlMessage, error){
		control.start(controlMessage{Type: controlPing}),
		control.start(controlMessage{Type: controlCarrier, Certificate: make([]byte, 32)}),
		control.start(controlMessage{Type: controlJoin, Ticket: signaling.NewTicket()}),
	}
	hear(t, ch, "AUTH_CHALLENGE::")
	say(t, ch, "AUTH_RESPONSE::missing")
	hear(t, ch, "AUTH_FAILURE::")
	for i, wait := range waits {
		if reply, _ := wait(patient(t)); reply.ID != 0 {
			t.Errorf("request %d got %+v", i, reply)
		}
	}
}
