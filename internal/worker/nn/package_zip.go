package nn

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

const (
	// maxPackageIndex bytes are read to list a package's files.
	maxPackageIndex = 2 << 20

	exportAgain = "export the training job package from SLEAP again"
)

// leastAllowance may be unpacked from a package of any size. The fuzzer lowers it.
var leastAllowance uint64 = 32 << 20

var errLongIndex = fmt.Errorf("holds more than %d files; %s", maxPackageFiles, exportAgain)

// trainingPackage is an open zip.
type trainingPackage struct {
	// entries go by their names without folders, as people unzip a package and zip its folder again.
	entries map[string]*zip.File
	// unpacked says where each entry has been put, and allowance how many bytes may follow.
	unpacked  map[string]string
	allowance uint64
}

// readPackage returns errors that complete a sentence that starts with the zip's name.
func readPackage(source io.ReaderAt, size int64) (*trainingPackage, error) {
	guard := &indexGuard{source: source}
	archive, err := zip.NewReader(guard, size)
	switch {
	case errors.Is(err, errLongIndex) || (err == nil && len(archive.File) > maxPackageFiles):
		return nil, errLongIndex
	case err != nil:
		return nil, fmt.Errorf("is a damaged zip file (%w); %s", err, exportAgain)
	}
	guard.listed = true
	p := &trainingPackage{
		entries:   map[string]*zip.File{},
		unpacked:  map[string]string{},
		allowance: max(uint64(size)*maxPackageRatio, leastAllowance),
	}
	for _, entry := range archive.File {
		if name := path.Base(slp.Slashed(entry.Name)); entry.Mode().IsRegular() && !strings.HasPrefix(name, ".") {
			p.entries[name] = entry
		}
	}
	return p, nil
}

// indexGuard bounds the listing of a zip, which package zip would hold in memory at any length.
type indexGuard struct {
	source io.ReaderAt
	read   int
	listed bool
}

func (g *indexGuard) ReadAt(into []byte, offset int64) (int, error) {
	n, err := g.source.ReadAt(into, offset)
	if g.listed {
		return n, err
	}
	g.read += n
	if g.read > maxPackageIndex || claimedFiles(into[:n]) > maxPackageFiles {
		return 0, errLongIndex
	}
	return n, err
}

// claimedFiles reads a zip64 end record. Package zip makes room for that many files before it reads one.
func claimedFiles(record []byte) uint64 {
	const size, countAt = 56, 32
	if len(record) != size || !bytes.HasPrefix(record, []byte("PK\x06\x06")) {
		return 0
	}
	return binary.LittleEndian.Uint64(record[countAt:])
}
