package adapter

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTailKeepsTheNewestOutput(t *testing.T) {
	var out tail
	// A piece's bookkeeping counts too, so these make 16 MiB.
	text := strings.Repeat("x", outputPiece-pieceCost-1) + "\n"
	for range (16 << 20) / outputPiece {
		out.add(room.Stdout, text)
	}
	if _, _, kept := out.page(0); !kept {
		t.Error("output within the limit was dropped")
	}
	out.add(room.Stderr, "last\n")
	if _, _, kept := out.page(0); kept {
		t.Error("output beyond the limit was kept")
	}
	page, next, kept := out.page(out.size - 7)
	if !kept || next != out.size || len(page) != 2 || page[0].Text != "x\n" || page[1].Stream != room.Stderr {
		t.Errorf("got %+v up to %d of %d", page, next, out.size)
	}
}
