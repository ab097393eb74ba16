package stream

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestTheLastBytesWaitAMinuteForTheirReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _, wire := connect(t)
		// The far end holds two messages and takes no more. The network swallows the rest.
		_, err := near.Write(make([]byte, 2*MaxMessage))
		expect(t, "write", err, nil)
		wire.lossy.Store(true)
		start := time.Now()
		expect(t, "close", near.Close(), nil)
		<-near.socket.aborted
		if time.Since(start) != time.Minute {
			t.Errorf("the socket lingered for %v", time.Since(start))
		}
	})
}
