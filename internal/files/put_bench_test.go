package files

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// BenchmarkPutOfASmallFile is what each of many small files costs the worker.
func BenchmarkPutOfASmallFile(b *testing.B) {
	home := b.TempDir()
	private := Private{Paths: []string{filepath.Join(home, ".sleap-rtc"), filepath.Join(home, "state")}}
	tree, err := OpenServed(nil, b.TempDir(), private)
	if err != nil {
		b.Fatal(err)
	}
	defer tree.Close()
	put := room.FilePut{Data: make([]byte, 4<<10)}
	put.SHA256 = fmt.Sprintf("%x", sha256.Sum256(put.Data))
	for i := 0; b.Loop(); i++ {
		put.Path = fmt.Sprintf("day/%d/%d", i/100, i)
		if _, err := tree.Put(b.Context(), put); err != nil {
			b.Fatal(err)
		}
	}
}
