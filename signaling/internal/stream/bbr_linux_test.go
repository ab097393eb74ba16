package stream

import (
	"net"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAMissingCongestionControlChangesNothing(t *testing.T) {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	expect(t, "listen", err, nil)
	defer func() { _ = l.Close() }()
	conn, err := net.DialTCP("tcp", nil, l.Addr().(*net.TCPAddr))
	expect(t, "dial", err, nil)
	defer func() { _ = conn.Close() }()

	setCongestionControl(conn, "reno") // Every kernel has it, and allows it.
	setCongestionControl(conn, "missing")
	raw, err := conn.SyscallConn()
	expect(t, "socket", err, nil)
	var name string
	_ = raw.Control(func(fd uintptr) { name, err = unix.GetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION) })
	if name != "reno" {
		t.Errorf("got %q, %v", name, err)
	}
}
