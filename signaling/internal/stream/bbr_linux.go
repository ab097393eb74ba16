package stream

import (
	"net"

	"golang.org/x/sys/unix"
)

// preferBBR asks for the congestion control that keeps its speed under random loss.
// The system may not have it, or not allow it, and the stream works without.
func preferBBR(conn net.Conn) {
	switch conn := conn.(type) {
	case interface{ NetConn() net.Conn }:
		preferBBR(conn.NetConn())
	case *net.TCPConn:
		// Loopback loses nothing, so pacing would only cost time.
		if far, ok := conn.RemoteAddr().(*net.TCPAddr); ok && !far.IP.IsLoopback() {
			setCongestionControl(conn, "bbr")
		}
	}
}

func setCongestionControl(conn *net.TCPConn, name string) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, name)
	})
}
