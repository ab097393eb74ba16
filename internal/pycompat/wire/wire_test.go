package wire

import (
	"bytes"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestDataNeverReadsAsAKeepAlive(t *testing.T) {
	near, far := room.Pipe()
	data := append(make([]byte, dataChunk), KeepAlive...)
	go func() {
		_ = Channel{near}.SendData(t.Context(), data)
		_ = near.Close()
	}()
	var got []byte
	for {
		frame, _, err := Channel{far}.Next(t.Context())
		if err != nil {
			break
		}
		got = append(got, frame...)
	}
	if !bytes.Equal(got, data) {
		t.Fatalf("%d of %d bytes arrived", len(got), len(data))
	}
}
