package files

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Holds reports whether the file at path has this content.
func (t *Tree) Holds(ctx context.Context, path string, size int64, digest string) bool {
	return digest != "" && t.DigestOf(ctx, path, size) == digest
}

// DigestOf returns the SHA-256 of a file, or "" if it has another size or cannot be read.
func (t *Tree) DigestOf(ctx context.Context, path string, size int64) string {
	f, err := t.OpenFile(path)
	if err != nil {
		return ""
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err != nil || info.Size() != size {
		return ""
	}
	digest, err := Digest(ctx, f, 0, size)
	if err != nil {
		return ""
	}
	return digest
}

// Sum returns the SHA-256 of data, in hex.
func Sum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// pieceSize is how much of a file is read or written at a time.
const pieceSize = 256 << 10

var buffers = sync.Pool{New: func() any { return new([pieceSize]byte) }}

// Copy is [io.Copy] in pieces of a size that suits files.
func Copy(to io.Writer, from io.Reader) (int64, error) {
	buf := buffers.Get().(*[pieceSize]byte)
	defer buffers.Put(buf)
	return io.CopyBuffer(to, from, buf[:])
}

// Digest returns the SHA-256 of a range of f, which may end early.
func Digest(ctx context.Context, f io.ReaderAt, offset, length int64) (string, error) {
	h := sha256.New()
	err := Pieces(ctx, f, offset, length, func(_ int64, data []byte) error {
		h.Write(data)
		return nil
	})
	return hex.EncodeToString(h.Sum(nil)), err
}

// Chunks is [Pieces] in sizes that fit a binary frame.
func Chunks(ctx context.Context, f io.ReaderAt, offset, length int64, use func(offset int64, data []byte) error) error {
	return Pieces(ctx, f, offset, length, func(offset int64, data []byte) error {
		for chunk := range slices.Chunk(data, room.ChunkSize) {
			if err := use(offset, chunk); err != nil {
				return err
			}
			offset += int64(len(chunk))
		}
		return nil
	})
}

// Pieces passes a range of f, which may end early, to use.
func Pieces(ctx context.Context, f io.ReaderAt, offset, length int64, use func(offset int64, data []byte) error) error {
	if offset < 0 || length < 0 {
		return room.Errorf(room.CodeBadRequest, "an offset or a length cannot be negative")
	}
	buf := buffers.Get().(*[pieceSize]byte)
	defer buffers.Put(buf)
	end := offset + min(length, math.MaxInt64-offset)
	for offset < end && ctx.Err() == nil {
		n, err := f.ReadAt(buf[:min(pieceSize, end-offset)], offset)
		if n > 0 {
			if err := use(offset, buf[:n]); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		offset += int64(n)
	}
	return ctx.Err()
}
