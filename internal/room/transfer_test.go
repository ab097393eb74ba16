package room

import (
	"bytes"
	"testing"
)

func FuzzChunk(f *testing.F) {
	f.Add(AppendChunk(nil, 7, 1<<40, []byte("data")))
	f.Add(AppendChunk(nil, 7, -1, nil))
	f.Add([]byte("short"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		handle, offset, data, err := ParseChunk(frame)
		if err == nil && (offset < 0 || !bytes.Equal(AppendChunk(nil, handle, offset, data), frame)) {
			t.Errorf("%x was read as handle %d, offset %d", frame, handle, offset)
		}
	})
}
