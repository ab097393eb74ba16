package udp

import (
	"bytes"
	"net"
	"testing"
	"time"
)

func TestBatchedPacketsArriveAsTheyWereSent(t *testing.T) {
	listen := func() *net.UDPConn {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetReadDeadline(time.Now().Add(time.Minute))
		return conn
	}
	near, far := listen(), listen()
	sender, receiver, to := newBatcher(near), newBatcher(far), far.LocalAddr().(*net.UDPAddr).AddrPort()
	// Each round ends in a run that only the timer can send.
	sizes := []int{1200, 1200, 1200, 700, 40, 1150, 1200, 1200, 1199, 1200, 1200}
	got := make([]byte, 2000)
	for round := range 30 {
		packet := func(i int) []byte { return bytes.Repeat([]byte{byte(round*len(sizes) + i)}, sizes[i]) }
		for i := range sizes {
			if _, err := sender.write(packet(i), to); err != nil {
				t.Fatal(err)
			}
		}
		for i := range sizes {
			if n, _, err := receiver.read(got); err != nil || !bytes.Equal(got[:n], packet(i)) {
				t.Fatalf("round %d, packet %d: %d bytes, %v", round, i, n, err)
			}
		}
	}
}
