package room

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
)

// spliceBuffer is the memory that each direction of a forwarded connection holds.
const spliceBuffer = 32 << 10

// Splice carries bytes both ways until both directions have ended, and closes both ends.
// A half-close is passed on as one. A break, or the end of ctx, resets both ends,
// so that neither program takes half an answer for a whole one.
func Splice(ctx context.Context, conn *net.TCPConn, stream Stream) {
	reset := func() {
		Reset(conn)
		stream.Abort()
	}
	stop := context.AfterFunc(ctx, reset)
	defer stop()
	var directions sync.WaitGroup
	directions.Go(func() { pass(conn, stream, reset) })
	directions.Go(func() { pass(stream, conn, reset) })
	directions.Wait()
	_ = conn.Close()
	_ = stream.Close()
}

// Reset closes a connection so that its other end sees an error.
func Reset(conn *net.TCPConn) {
	_ = conn.SetLinger(0)
	_ = conn.Close()
}

type halfCloser interface {
	io.Writer
	CloseWrite() error
}

// pass copies one direction. A failed write resets nothing, since an end that has stopped
// reading may have sent its answer first. The other direction delivers that, and then meets the break.
func pass(to halfCloser, from io.Reader, reset func()) {
	buffer := make([]byte, spliceBuffer)
	for {
		n, readErr := from.Read(buffer)
		if n > 0 {
			if _, err := to.Write(buffer[:n]); err != nil {
				return
			}
		}
		if errors.Is(readErr, io.EOF) {
			_ = to.CloseWrite()
			return
		}
		if readErr != nil {
			reset()
			return
		}
	}
}
