package worker

import (
	"context"
	"net"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAPortThatNeverAcceptsIsGivenUp(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	raw, err := listener.SyscallConn()
	if err != nil {
		t.Fatal(err)
	}
	// With a backlog of 0, Linux queues one connection and leaves later ones unanswered.
	if err := raw.Control(func(fd uintptr) { _ = syscall.Listen(int(fd), 0) }); err != nil {
		t.Fatal(err)
	}
	queued, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = queued.Close() }()

	defer testenv.Lower(t, &portDialTimeout, 10*time.Second, 50*time.Millisecond)()
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	_, err = dialFirst(ctx, []string{"127.0.0.1"}, listener.Addr().(*net.TCPAddr).AddrPort().Port())
	if !os.IsTimeout(err) || ctx.Err() != nil {
		t.Errorf("got %v", err)
	}
}
