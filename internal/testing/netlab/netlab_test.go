package netlab

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// The tests that use a lab prove nothing unless its faults are real.
func TestFaultsTakeEffect(t *testing.T) {
	hosts := Hosts(t, 2)
	a, b := hosts[0], hosts[1]
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	stream, err := b.Listen(":80")
	must(err)
	defer func() { _ = stream.Close() }()
	var packets net.PacketConn
	must(b.Do(func() (err error) {
		packets, err = new(net.ListenConfig).ListenPacket(t.Context(), "udp4", ":80")
		return err
	}))
	defer func() { _ = packets.Close() }()

	expect := func(network string, want bool) {
		t.Helper()
		patience := 200 * time.Millisecond
		if want {
			patience = testenv.Patience
		}
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		conn, err := a.DialContext(ctx, network, b.Addr+":80")
		if err == nil {
			defer func() { _ = conn.Close() }()
		}
		if err == nil && network == "udp" {
			_, err = conn.Write([]byte("x"))
			must(err)
			must(packets.SetReadDeadline(time.Now().Add(patience)))
			_, _, err = packets.ReadFrom(make([]byte, 1))
		}
		if (err == nil) != want {
			t.Fatalf("%s should get through: %v; got %v", network, want, err)
		}
	}
	expect("udp", true)
	must(a.DropUDP())
	expect("udp", false)
	expect("tcp", true)
	must(a.DropAll())
	expect("tcp", false)
	must(a.Heal())
	must(b.Drop("ip saddr " + a.Addr))
	expect("udp", false)
	must(a.Renumber())
	expect("udp", true)
}
