package transfer

import (
	"context"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestATreeOverTheLimitIsRefused(t *testing.T) {
	page := room.ListReply{Entries: make([]room.Entry, 1_000_001)}
	_, err := walk(t.Context(), room.Entry{}, func(context.Context, string) (room.ListReply, error) { return page, nil })
	if err == nil || !strings.Contains(err.Error(), "at most 1000000 files, 64 folders deep") {
		t.Errorf("a transfer over the limit: %v", err)
	}
}
