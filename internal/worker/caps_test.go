package worker

import (
	"context"
	"encoding/binary"
	"net"
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAVideoIsLookedForInSixteenPlaces(t *testing.T) {
	w := bareWorker(t)
	for places, tooLarge := range map[int]bool{16: false, 17: true} {
		_, err := w.jobs.findVideo(room.VideoFind{Paths: slices.Repeat([]string{"video.mp4"}, places)})
		if room.HasCode(err, room.CodeTooLarge) != tooLarge {
			t.Errorf("%d places: %v", places, err)
		}
	}
}

func TestForwardedConnectionsAreCapped(t *testing.T) {
	port := room.Port{Host: "localhost", Number: 6006}
	p := newPortService([]room.Port{port}, nil)
	if cap(p.open) != 1024 {
		t.Fatalf("there are %d places", cap(p.open))
	}
	for range 1024 {
		p.open <- struct{}{}
	}
	// With an ended context, a connection that got a place fails before it is made.
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := p.forward(ctx, port, nil); !room.HasCode(err, room.CodeBusy) {
		t.Errorf("one connection too many: %v", err)
	}
}

func TestAStreamsOpeningFrameIsBounded(t *testing.T) {
	near, far := net.Pipe()
	go func() { _ = binary.Write(near, binary.BigEndian, uint32(512<<10+1)) }()
	lease := newBudget().open(room.ReadWrite).leaseStream()
	if err := new(session).dispatchStream(t.Context(), pipeStream{far}, lease); !room.HasCode(err, room.CodeTooLarge) {
		t.Errorf("got %v", err)
	}
}
