package carrier

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// pipeLane is one end of a lane in memory, which takes pause over each write.
type pipeLane struct {
	net.Conn
	pause   time.Duration
	written *atomic.Int64
}

func (l pipeLane) Write(p []byte) (int, error) {
	time.Sleep(l.pause)
	l.written.Add(int64(len(p)))
	return l.Conn.Write(p)
}

func (pipeLane) direct() bool { return false }

// lanePair returns the two ends of a lane, which share their count.
func lanePair(pause time.Duration) (near, far pipeLane) {
	nearConn, farConn := net.Pipe()
	written := new(atomic.Int64)
	return pipeLane{nearConn, pause, written}, pipeLane{farConn, pause, written}
}

// join gives two carriers a lane, and returns a count of its bytes.
func join(client, worker *Carrier, pause time.Duration) *atomic.Int64 {
	near, far := lanePair(pause)
	client.Add(near)
	worker.Add(far)
	return near.written
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func streamPair(t *testing.T, client, worker *Carrier) (near, far *Stream) {
	t.Helper()
	near, err := client.Open(t.Context())
	check(t, err)
	far, err = worker.Accept()
	check(t, err)
	return near, far
}

// inBubble runs a test on two carriers with no lane, under a clock of its own.
func inBubble(t *testing.T, test func(t *testing.T, client, worker *Carrier)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer time.Sleep(time.Second) // for the lanes that are in a pause
		defer cancel()
		test(t, New(ctx, true), New(ctx, false))
	})
}

func TestOneStreamIsSpreadOverUnequalLanes(t *testing.T) {
	inBubble(t, func(t *testing.T, client, worker *Carrier) {
		fast := join(client, worker, time.Millisecond)
		slow := join(client, worker, 9*time.Millisecond)
		spare := join(client, worker, 0)
		client.bond.setWidth(2)
		near, far := streamPair(t, client, worker)
		data := make([]byte, 24<<20)
		_, _ = rand.Read(data)
		go func() {
			_, _ = far.Write(data)
			_ = far.Close()
		}()
		if got, err := io.ReadAll(near); err != nil || !bytes.Equal(got, data) {
			t.Fatalf("%d bytes arrived, %v", len(got), err)
		}
		if slow.Load() < 256<<10 || fast.Load() < 3*slow.Load() || spare.Load() > 1<<10 {
			t.Errorf("the fast lane carried %d bytes, the slow one %d, and the one past the width %d",
				fast.Load(), slow.Load(), spare.Load())
		}
	})
}

func TestWindowsGrowWithinTheBudget(t *testing.T) {
	inBubble(t, func(t *testing.T, client, worker *Carrier) {
		join(client, worker, 0)
		const streams = 4
		var all []*Stream
		taken := 0
		for range streams {
			near, far := streamPair(t, client, worker)
			all = append(all, far)
			go func() { _, _ = io.CopyN(io.Discard, far, 20<<20) }()
			check(t, near.SetWriteDeadline(time.Now().Add(time.Second)))
			n, _ := near.Write(make([]byte, 20<<20+48<<20))
			taken += n - 20<<20
		}
		if taken < 21<<20 || taken > 32<<20+streams*256<<10 {
			t.Errorf("streams that are no longer read hold %d bytes", taken)
		}
		for _, far := range all {
			far.Abort()
		}
		if left := worker.grown.Load(); left != 0 {
			t.Errorf("closed streams keep %d bytes of the budget", left)
		}
	})
}

// unreadBytes returns how much a stream takes once its reader has read some bytes and stopped.
func unreadBytes(t *testing.T, client, worker *Carrier, read int) int {
	t.Helper()
	near, far := streamPair(t, client, worker)
	go func() { _, _ = io.CopyN(io.Discard, far, int64(read)) }()
	check(t, near.SetWriteDeadline(time.Now().Add(time.Second)))
	n, _ := near.Write(make([]byte, read+25<<20))
	return n - read
}

func TestOnlyTheFirstStreamsToBeReadGetAnEarlyWindow(t *testing.T) {
	inBubble(t, func(t *testing.T, client, worker *Carrier) {
		join(client, worker, 0)
		for i, c := range []struct{ read, want int }{{0, 256 << 10}, {1, 4<<20 - 1}, {1, 4<<20 - 1}, {1, 256<<10 - 1}} {
			if got := unreadBytes(t, client, worker, c.read); got != c.want {
				t.Errorf("stream %d holds %d bytes, want %d", i, got, c.want)
			}
		}
		if got := unreadBytes(t, client, worker, 30<<20); got < 21<<20 || got > 24<<20 {
			t.Errorf("beside them a fast stream holds %d bytes", got)
		}
	})
}

func TestAnIdleLaneLivesAndASilentOneFails(t *testing.T) {
	inBubble(t, func(t *testing.T, client, worker *Carrier) {
		join(client, worker, 0)
		near, _ := streamPair(t, client, worker)
		time.Sleep(5 * time.Minute)
		check(t, context.Cause(client.Life()))

		ours, theirs := net.Pipe()
		go func() { _, _ = io.Copy(io.Discard, theirs) }()
		client.Add(pipeLane{ours, 0, new(atomic.Int64)})
		start := time.Now()
		if _, err := near.Read(make([]byte, 1)); err == nil || errors.Is(err, io.EOF) || time.Since(start) != 30*time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
	})
}

func TestWritingToAClosedStreamFails(t *testing.T) {
	inBubble(t, func(t *testing.T, client, worker *Carrier) {
		join(client, worker, 0)
		near, far := streamPair(t, client, worker)
		_, err := far.Write([]byte("no"))
		check(t, errors.Join(err, far.Close()))
		if _, err := near.Write(make([]byte, 2*firstWindow)); !errors.Is(err, errPeerClosed) {
			t.Errorf("the write got %v", err)
		}
		if got, err := io.ReadAll(near); err != nil || string(got) != "no" {
			t.Errorf("the refusal reads as %q, %v", got, err)
		}
	})
}

// segments is what a client that follows no rule writes to a lane.
func segments(first uint64, data []byte) (out []byte) {
	for piece := range slices.Chunk(data, maxSegment) {
		buf := make([]byte, headerSize)
		header{size: len(piece), number: first}.put(buf)
		out = slices.Concat(out, buf, piece)
		first++
	}
	return out
}

func frames(count int, kind byte, id func(int) uint32, size int) (out []byte) {
	for i := range count {
		f := frame(kind, id(i), size)
		out = slices.Concat(out, f[:], make([]byte, size))
	}
	return out
}

// feed writes to a worker's one lane, and returns why the worker ended.
func feed(t *testing.T, input []byte) (cause error) {
	t.Helper()
	inBubble(t, func(_ *testing.T, _, worker *Carrier) {
		ours, theirs := net.Pipe()
		worker.Add(pipeLane{theirs, 0, new(atomic.Int64)})
		go func() { _, _ = io.Copy(io.Discard, ours) }()
		go func() { _, _ = ours.Write(input) }()
		synctest.Wait()
		cause = context.Cause(worker.Life())
		worker.bond.mu.Lock()
		defer worker.bond.mu.Unlock()
		if worker.bond.heldBytes > 16<<20+2*maxSegment {
			t.Errorf("%d bytes are held", worker.bond.heldBytes)
		}
	})
	return cause
}

func TestAClientThatBreaksALimitLosesItsCarrier(t *testing.T) {
	same, each := func(int) uint32 { return 1 }, func(i int) uint32 { return uint32(i) }
	open := frames(1, frameOpen, same, 0)
	halfClosed := slices.Concat(open, frames(1, frameCloseWrite, same, 0))
	withHeader := func(h header) []byte {
		buf := make([]byte, headerSize)
		h.put(buf)
		return buf
	}
	allowed := slices.Concat(frames(256, frameOpen, each, 0), frames(2, frameData, same, 128<<10))
	if err := feed(t, segments(0, allowed)); err != nil {
		t.Errorf("at the limits: %v", err)
	}
	if err := feed(t, segments(1, make([]byte, maxHeld+8*maxSegment))); err != nil {
		t.Errorf("behind a missing segment: %v", err)
	}
	for name, input := range map[string][]byte{
		"too many streams":     segments(0, frames(257, frameOpen, each, 0)),
		"one stream twice":     segments(0, frames(2, frameOpen, same, 0)),
		"data past the window": segments(0, slices.Concat(open, frames(3, frameData, same, 128<<10))),
		"data past the end":    segments(0, slices.Concat(halfClosed, frames(1, frameData, same, 1))),
		"an unknown frame":     segments(0, frames(1, 99, same, 0)),
		"one segment twice":    slices.Concat(segments(5, open), segments(5, open)),
		"a large segment":      withHeader(header{size: maxSegment + 1}),
		"a false receipt":      withHeader(header{received: 1}),
	} {
		if feed(t, input) == nil {
			t.Errorf("%s passes", name)
		}
	}
}

func FuzzLane(f *testing.F) {
	f.Add(frames(1, frameOpen, func(int) uint32 { return 1 }, 0), true)
	f.Add(segments(0, frames(3, frameData, func(int) uint32 { return 1 }, 7)), false)
	f.Fuzz(func(t *testing.T, input []byte, asFrames bool) {
		if asFrames {
			input = segments(0, input)
		}
		if err := feed(t, input); errors.Is(err, io.EOF) {
			t.Errorf("the carrier's end would read as that of a stream: %v", err)
		}
	})
}

func TestAWindowGrowsOnlyAsFarAsTheRoundTripNeeds(t *testing.T) {
	for roundTrip, want := range map[time.Duration]int{ms: 8 << 20, 20 * ms: 16e6, 40 * ms: 24 << 20} {
		synctest.Test(t, func(t *testing.T) {
			in := newInbox(new(atomic.Int64))
			for range 10 {
				in.grant(roundTrip)
			}
			if in.window != want {
				t.Errorf("at %v the window is %d bytes, want %d", roundTrip, in.window, want)
			}
		})
	}
}
