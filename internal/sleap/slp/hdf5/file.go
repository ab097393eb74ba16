// Package hdf5 reads the small part of HDF5 that a labels file needs: the
// members of the root group, lists of strings, one column of a table, and
// string attributes. The file is not trusted, so all reading has a budget.
package hdf5

import (
	"errors"
	"fmt"
	"io"
	"math"
)

// Signature starts an HDF5 file.
const Signature = "\x89HDF\r\n\x1a\n"

// undefined is the address of something that has not been written.
const undefined = math.MaxUint64

// ErrNotFound is the error for a member or attribute that the file lacks.
var ErrNotFound = errors.New("not found")

// File is an open HDF5 file. It is not safe for concurrent use.
type File struct {
	source  io.ReaderAt
	size    uint64
	budget  uint64
	members map[string]uint64
	heaps   map[uint64]map[uint64][]byte
	// err is the first failure. After it every read gives zeros, so that the
	// parsers need to check it only in their loops.
	err error
}

// Open reads the superblock and the root group.
func Open(source io.ReaderAt, size int64) (*File, error) {
	f := &File{
		source:  source,
		size:    uint64(size),
		budget:  maxBytes,
		members: map[string]uint64{},
		heaps:   map[uint64]map[uint64][]byte{},
	}
	const longestSuperblock = 76
	c := f.at(0, longestSuperblock)
	if string(c.bytes(uint64(len(Signature)))) != Signature {
		return nil, errors.New("it is not an HDF5 file")
	}
	f.readGroup(f.object(f.rootAddress(c)))
	return f, f.err
}

func (f *File) rootAddress(c *cursor) uint64 {
	version := c.uint(1)
	if version < 2 {
		c.skip(4)
	}
	if offsets, lengths := c.uint(1), c.uint(1); version > 3 || offsets != 8 || lengths != 8 {
		f.failf("its superblock is of an unknown kind")
	}
	switch version {
	case 0:
		c.skip(9 + 5*8)
	case 1:
		c.skip(13 + 5*8)
	default:
		c.skip(1 + 3*8)
	}
	return c.uint(8)
}

// Member returns a group or dataset of the root group.
func (f *File) Member(name string) (*Object, error) {
	address, ok := f.members[name]
	if !ok {
		return nil, fmt.Errorf("/%s: %w", name, ErrNotFound)
	}
	return f.object(address), f.err
}

func (f *File) failf(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

// spend reports whether the budget allows for n more bytes.
func (f *File) spend(n uint64) bool {
	if n > f.budget {
		f.failf("it needs more than the limit of %d MiB to be read", maxBytes>>20)
		return false
	}
	f.budget -= n
	return f.err == nil
}

// at reads n bytes of the file.
func (f *File) at(address, n uint64) *cursor {
	if address > f.size || n > f.size-address {
		f.failf("it is cut short or damaged")
	}
	if !f.spend(max(n, leastCost)) {
		return f.over(nil)
	}
	data := make([]byte, n)
	if read, err := f.source.ReadAt(data, int64(address)); read < len(data) {
		f.failf("it cannot be read: %w", err)
	}
	return f.over(data)
}

func (f *File) over(data []byte) *cursor { return &cursor{file: f, data: data} }

// cursor takes fields from the front of some bytes.
type cursor struct {
	file *File
	data []byte
}

// has reports whether at least n bytes are left, and all is well.
func (c *cursor) has(n int) bool { return c.file.err == nil && len(c.data) >= n }

func (c *cursor) bytes(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.file.failf("it is damaged")
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) skip(n uint64) { c.bytes(n) }

// uint reads a little-endian number of n bytes.
func (c *cursor) uint(n uint64) (value uint64) {
	for i, b := range c.bytes(n) {
		value |= uint64(b) << (8 * i)
	}
	return value
}

func (c *cursor) expect(signature string) {
	if string(c.bytes(uint64(len(signature)))) != signature {
		c.file.failf("it is damaged: a %s block is missing", signature)
	}
}

func padded(n uint64) uint64 { return (n + 7) &^ 7 }
