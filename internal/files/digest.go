package files

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Holds reports whether the file at path has this content.
func (t *Tree) Holds(ctx context.Context, path string, size int64, digest string) bool {
	f, err := t.OpenFile(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err != nil || info.Size() != size {
		return false
	}
	got, err := Digest(ctx, f, 0, size)
	return err == nil && got == digest
}

// Sum returns the SHA-256 of data, in hex.
func Sum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

var buffers = sync.Pool{New: func() any { return new([8 * room.ChunkSize]byte) }}

// Digest returns the SHA-256 of a range of f, which may end early.
func Digest(ctx context.Context, f io.ReaderAt, offset, length int64) (string, error) {
	h := sha256.New()
	err := Chunks(ctx, f, offset, length, func(_ int64, data []byte) error {
		h.Write(data)
		return nil
	})
	return hex.EncodeToString(h.Sum(nil)), err
}

// Chunks passes a range of f to use, in pieces that fit a binary frame.
func Chunks(ctx context.Context, f io.ReaderAt, offset, length int64, use func(offset int64, data []byte) error) error {
	if offset < 0 || length < 0 {
		return room.Errorf(room.CodeBadRequest, "an offset or a length cannot be negative")
	}
	buf := buffers.Get().(*[8 * room.ChunkSize]byte)
	defer buffers.Put(buf)
	for end := offset + min(length, math.MaxInt64-offset); offset < end && ctx.Err() == nil; {
		n, err := f.ReadAt(buf[:min(int64(len(buf)), end-offset)], offset)
		for at := 0; at < n; at += room.ChunkSize {
			if err := use(offset+int64(at), buf[at:min(at+room.ChunkSize, n)]); err != nil {
				return err
			}
		}
		if offset += int64(n); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}
