package worker_test

import (
	"bytes"
	"crypto/rand"
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
)

func TestFilesStillMoveWhenTheBudgetHasNoRoomForAStream(t *testing.T) {
	r := roomtest.Start(t)
	c := r.Connect(t)
	link, err := c.Link(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	video := make([]byte, 2<<20)
	_, _ = rand.Read(video)
	if err := os.WriteFile(filepath.Join(r.Dir, "video"), video, 0o600); err != nil {
		t.Fatal(err)
	}
	// Idle streams of many files take most of the connection's share, and unread downloads the rest.
	for _, streamType := range []string{room.StreamGetFiles, room.StreamDownload} {
		for refused := false; !refused; {
			stream, err := link.OpenStream(t.Context(), streamType, room.Range{Path: "video", Length: 2 << 20})
			if err != nil {
				t.Fatal(err)
			}
			defer stream.Abort()
			if streamType == room.StreamGetFiles {
				_ = room.WriteFrame(stream, room.TypeFileGet, room.PathRequest{Path: "missing"}) // The reply shows a refusal.
			}
			_, err = room.ReadFrame(stream)
			refused = err != nil
		}
	}
	local := filepath.Join(t.TempDir(), "video")
	if _, err := transfer.Get(t.Context(), c, "video", local, transfer.Options{}); err != nil {
		t.Fatal(err)
	}
	if _, err := transfer.Put(t.Context(), c, local, "copy", transfer.Options{}); err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(filepath.Join(r.Dir, "copy")); !bytes.Equal(got, video) {
		t.Errorf("the copy has %d bytes that are not the %d sent: %v", len(got), len(video), err)
	}
}
