package worker

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAFullWorkerForwardsNoMore(t *testing.T) {
	port := room.Port{Host: room.Loopback}
	p := newPortService([]room.Port{port}, nil)
	for range maxForwarded {
		p.open <- struct{}{}
	}
	if err := p.forward(t.Context(), port, nil); !room.HasCode(err, room.CodeBusy) {
		t.Errorf("got %v", err)
	}
}
