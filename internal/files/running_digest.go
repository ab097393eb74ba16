package files

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"hash/crc32"
	"io"
	"sync"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// runningDigest hashes the start of a file while it arrives in order, so that a transfer
// does not end in a long pause. A checksum, which is several times as fast, then shows
// that the disk holds what was hashed.
type runningDigest struct {
	mu       sync.Mutex
	length   int64
	sha      hash.Hash
	checksum uint32
}

// add passes over data that does not follow on from what it has.
func (d *runningDigest) add(offset int64, data []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if offset == d.length {
		d.extend(data)
	}
}

func (d *runningDigest) extend(data []byte) {
	if d.sha == nil {
		d.sha = sha256.New()
	}
	d.sha.Write(data)
	d.checksum = crc32.Update(d.checksum, castagnoli, data)
	d.length += int64(len(data))
}

// finish returns the SHA-256 of the first size bytes of f.
func (d *runningDigest) finish(ctx context.Context, f io.ReaderAt, size int64) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	var stored uint32
	err := Pieces(ctx, f, 0, d.length, func(_ int64, data []byte) error {
		stored = crc32.Update(stored, castagnoli, data)
		return nil
	})
	if err != nil || d.sha == nil || stored != d.checksum {
		return Digest(ctx, f, 0, size)
	}
	err = Pieces(ctx, f, d.length, size-d.length, func(_ int64, data []byte) error {
		d.extend(data)
		return nil
	})
	return hex.EncodeToString(d.sha.Sum(nil)), err
}
