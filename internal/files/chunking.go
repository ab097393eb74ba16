package files

import (
	"context"
	"errors"
	"io"
	"math/bits"

	"github.com/cespare/xxhash/v2"
	"github.com/restic/chunker"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// rabinPolynomial is irreducible, and part of the protocol: both sides must cut alike.
const rabinPolynomial = chunker.Pol(0x3da3358b4dc173)

// ChunkBits suits a file of this size. Chunks grow with its square root, as their list does.
func ChunkBits(size int64) int {
	return min(max(bits.Len64(uint64(size))/2, minChunkBits), maxChunkBits)
}

// Cut passes the chunks of r to use, in order. An insertion changes only the chunks around it.
func Cut(ctx context.Context, r io.Reader, how room.Chunking, use func(room.ChunkSum) error) error {
	if how.Bits < minChunkBits || how.Bits > maxChunkBits {
		return room.Errorf(room.CodeBadRequest, "the bits of a chunk are from %d to %d", minChunkBits, maxChunkBits)
	}
	cutter := chunker.NewWithBoundaries(r, rabinPolynomial, 2<<how.Bits, 8<<how.Bits)
	cutter.SetAverageBits(how.Bits)
	hash := xxhash.New()
	var buffer []byte
	for ctx.Err() == nil {
		chunk, err := cutter.Next(buffer)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		buffer = chunk.Data
		hash.ResetWithSeed(uint64(how.Seed))
		_, _ = hash.Write(chunk.Data) // It never fails.
		if err := use(room.ChunkSum{Length: uint32(chunk.Length), Hash: hash.Sum64()}); err != nil {
			return err
		}
	}
	return ctx.Err()
}
