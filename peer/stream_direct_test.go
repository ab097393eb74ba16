package peer

import (
	"bytes"
	"io"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestStreamsMoveToADirectPathThatLostTheRace(t *testing.T) {
	testenv.Long(t)
	endpoint := startRelay(t)
	var relayed atomic.Int64
	counted := wayTo(t, endpoint, func(size int) { relayed.Add(int64(size)) })
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	client, worker := connect(t, l, DialConfig{Relay: counted, Secret: secret, Network: tcpOnly})
	// UDP opens up once the connection stands.
	client.ch.link.network.TCPOnly = false

	go echoStreams(t.Context(), worker)
	early, err := client.OpenStream(patient(t))
	check(t, err)
	data := noise(1 << 20)
	_, err = early.Write(data)
	check(t, err)
	testenv.Eventually(t, "a megabyte that passes the relay by", func() bool {
		before := relayed.Load()
		check(t, echo(patient(t), client, data))
		return relayed.Load()-before < 64<<10
	})

	before := relayed.Load()
	check(t, early.CloseWrite())
	if got, err := io.ReadAll(early); err != nil || !bytes.Equal(got, data) || relayed.Load()-before > 64<<10 {
		t.Errorf("of a stream from before, %d bytes came back, %d by the relay: %v", len(got), relayed.Load()-before, err)
	}
}
