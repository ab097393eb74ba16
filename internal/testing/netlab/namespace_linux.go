package netlab

import (
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

const threadNamespace = "/proc/thread-self/ns/net"

// visit runs f on a thread that enter has moved to another namespace, and then
// brings the thread back.
func visit(enter, f func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		home, err := os.Open(threadNamespace)
		if err != nil {
			done <- err
			return
		}
		if err = enter(); err == nil {
			err = f()
		}
		// A thread that cannot go home stays locked, and so ends with this goroutine.
		if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
			runtime.UnlockOSThread()
		}
		_ = home.Close()
		done <- err
	}()
	return <-done
}

func newNamespace() (namespace *os.File, err error) {
	err = visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() error {
		namespace, err = os.Open(threadNamespace)
		return err
	})
	return namespace, err
}

// Do runs f in the host. Sockets and processes that f itself makes stay there;
// goroutines that it starts are outside.
func (h *Host) Do(f func() error) error {
	return visit(func() error { return unix.Setns(int(h.namespace.Fd()), unix.CLONE_NEWNET) }, f)
}
