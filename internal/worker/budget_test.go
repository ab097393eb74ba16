package worker

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// connWithStreams is the worker's end of a connection whose streams come from a test.
type connWithStreams struct {
	room.Conn
	streams chan room.Stream
}

func (c connWithStreams) AcceptStream(ctx context.Context) (room.Stream, error) {
	select {
	case stream := <-c.streams:
		return stream, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// holdStreams opens 256 streams, reads one byte of each, and counts those that the worker serves.
func holdStreams(t *testing.T, w *Worker, role room.Role, ask func(io.Writer) error) (served int, leave func()) {
	near, far := room.Pipe()
	conn := connWithStreams{far, make(chan room.Stream)}
	var serving sync.WaitGroup
	serving.Go(func() { w.Serve(context.Background(), conn, role) })
	rawPeer{t, near}.ask(`{"type":"hello","quiet":true}`)
	for range 256 {
		ours, theirs := net.Pipe()
		conn.streams <- closingStream{theirs}
		if ask(ours) == nil {
			if _, err := ours.Read(make([]byte, 1)); err == nil {
				served++
			}
		}
	}
	leave = func() {
		_ = near.Close()
		serving.Wait()
	}
	t.Cleanup(leave)
	return served, leave
}

type closingStream struct{ net.Conn }

func (s closingStream) CloseWrite() error { return nil }
func (s closingStream) Abort()            { _ = s.Close() }

func TestUnreadStreamsShareOneBudget(t *testing.T) {
	w := bareWorker(t)
	if err := os.WriteFile(filepath.Join(w.files.tree.WorkingDir(), "a"), make([]byte, 1<<10), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, tc := range map[string]struct {
		ask                       func(io.Writer) error
		oneGuest, guests, byOwner int
	}{
		room.StreamChunks: {func(stream io.Writer) error {
			return room.WriteFrame(stream, room.StreamChunks, room.ChunksRequest{Path: "a", Chunking: room.Chunking{Bits: 20}})
		}, 7, 16, 9},
		room.StreamGetFiles: {func(stream io.Writer) error {
			return errors.Join(room.WriteFrame(stream, room.StreamGetFiles, nil),
				room.WriteFrame(stream, room.TypeFileGet, room.PathRequest{Path: "a"}))
		}, 29, 65, 36},
	} {
		// Each kind finds the budget as the one before has given it back.
		t.Run(name, func(t *testing.T) {
			guests, leave := holdStreams(t, w, room.ReadOnly, tc.ask)
			if guests != tc.oneGuest {
				t.Errorf("one guest holds %d streams, want %d", guests, tc.oneGuest)
			}
			for range 5 {
				more, _ := holdStreams(t, w, room.ReadOnly, tc.ask)
				guests += more
			}
			if guests != tc.guests {
				t.Errorf("six guests hold %d streams, want %d", guests, tc.guests)
			}
			if served, _ := holdStreams(t, w, room.ReadWrite, tc.ask); served != tc.byOwner {
				t.Errorf("beside them the owner holds %d streams, want %d", served, tc.byOwner)
			}
			leave()
			if served, _ := holdStreams(t, w, room.ReadOnly, tc.ask); served != tc.oneGuest {
				t.Errorf("after a guest has left, the next holds %d streams, want %d", served, tc.oneGuest)
			}
		})
	}
}

func TestGuestsWhoReadNoReplyLeaveRoomForTheOwner(t *testing.T) {
	w := bareWorker(t)
	var served atomic.Int64
	w.requests["count"] = request{read: true, serve: func(context.Context, call) (any, error) {
		return struct{ N int64 }{served.Add(1)}, nil
	}}
	var asking sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	for range 8 {
		guest := quietPeer(t, w, room.ReadOnly)
		// All leave before any is waited for, as some wait for the others' memory.
		defer func() { _ = guest.conn.Close() }()
		asking.Go(func() {
			for guest.conn.Send(ctx, []byte(`{"type":"count","id":1}`), true) == nil {
				continue
			}
		})
	}
	testenv.Eventually(t, "the guests' share to fill", func() bool { return served.Load() >= 240 })
	reply := quietPeer(t, w, room.ReadWrite).ask(`{"type":"count","id":1}`)
	if n, _ := reply["N"].(float64); n == 0 || n > 257 {
		t.Errorf("the owner got %v, want a reply after at most 256 requests of guests", reply)
	}
	cancel()
	asking.Wait()
}

func TestARequestWaitsTwentySecondsForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		memory, start := newBudget().open(room.ReadOnly), time.Now()
		if err := memory.awaitRoom(t.Context(), 128<<20); err != nil {
			t.Fatal(err)
		}
		if err := memory.awaitRoom(t.Context(), 1); !room.HasCode(err, room.CodeBusy) || time.Since(start) != 20*time.Second {
			t.Errorf("got %v after %v, want busy after 20 s", err, time.Since(start))
		}
	})
}

func TestARequestCostsWhatItDecodesTo(t *testing.T) {
	frame := []byte(`{"type":"job-submit","train":{"configs":[` + strings.Repeat("{},", 170_000) + `{}]}}`)
	testenv.Allocates(t, uint64(requestCost(frame)), func() {
		var spec room.JobSpec
		if err := room.Decode(frame, &spec); err != nil || len(spec.Train.Configs) != 170_001 {
			t.Errorf("the frame was not decoded: %v", err)
		}
	})
}

func TestGuestsDecodeOneFileAtATime(t *testing.T) {
	b := newBudget()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, _ = b.open(room.ReadOnly).inTurn(t.Context(), room.TypeLabels, func() (any, error) {
		if b.open(room.ReadOnly).turns.tryTake(1) {
			t.Error("a second guest got a turn")
		}
		if !b.open(room.ReadWrite).turns.tryTake(2) {
			t.Error("the owner did not get two turns")
		}
		for _, request := range []string{room.TypeJobSettings, room.TypeLabelsRelink} {
			if _, err := b.open(room.ReadWrite).inTurn(ended, request, func() (any, error) { return nil, nil }); err == nil {
				t.Errorf("a fourth request, %s, got a turn", request)
			}
		}
		return nil, nil
	})
}
