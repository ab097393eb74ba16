// Package hdf5 reads the small part of HDF5 that a labels file needs: the
// members of the root group, lists of strings, tables of numbers, and
// string attributes. The file is not trusted, so all reading has a budget.
//
// Structures and their fields are named as in the HDF5 File Format Specification.
// Addresses and lengths have 8 bytes; a file with other sizes is refused.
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

// File is an open HDF5 file. It is not safe for concurrent use.
type File struct {
	source io.ReaderAt
	size   uint64
	budget uint64 // the bytes that are left of maxBytes
	// members has the address of each member of the root group.
	members map[string]uint64
	// heaps has the global heaps that were read, by their address.
	heaps map[uint64]map[uint64][]byte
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
	c := f.read(0, longestSuperblock)
	if string(c.bytes(uint64(len(Signature)))) != Signature {
		return nil, errors.New("it is not an HDF5 file")
	}
	root := f.readObject(f.rootAddress(c))
	f.readGroup(root)
	return f, f.err
}

// rootAddress reads a superblock from after its signature.
func (f *File) rootAddress(c *cursor) uint64 {
	version := c.uint(1)
	if version < 2 {
		c.skip(4) // the versions of other structures
	}
	addressSize := c.uint(1)
	lengthSize := c.uint(1)
	if version > 3 || addressSize != 8 || lengthSize != 8 {
		f.failf("its superblock is of an unknown kind")
	}
	switch version {
	case 0:
		c.skip(9 + 5*8) // B-tree parameters and flags; four addresses and the root's name
	case 1:
		c.skip(13 + 5*8) // the same, with one more parameter
	default:
		c.skip(1 + 3*8) // flags; three addresses
	}
	return c.uint(8)
}

// Member returns a group or dataset of the root group.
func (f *File) Member(name string) (*Object, error) {
	address, ok := f.members[name]
	if !ok {
		return nil, fmt.Errorf("/%s: not found", name)
	}
	member := f.readObject(address)
	return member, f.err
}

// failf keeps only the first failure.
func (f *File) failf(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

// spend takes n bytes from the budget. It reports false if that is used up, or if anything has failed.
func (f *File) spend(n uint64) bool {
	if n > f.budget {
		f.failf("it needs more than the limit of %d MiB to be read", maxBytes>>20)
		return false
	}
	f.budget -= n
	return f.err == nil
}

// read returns n bytes of the file.
func (f *File) read(address, n uint64) *cursor {
	if address > f.size || n > f.size-address {
		f.failf("it is cut short or damaged")
	}
	if !f.spend(max(n, leastCost)) {
		return f.cursorOver(nil)
	}
	data := make([]byte, n)
	if got, err := f.source.ReadAt(data, int64(address)); got < len(data) {
		f.failf("it cannot be read: %w", err)
	}
	return f.cursorOver(data)
}

func (f *File) cursorOver(data []byte) *cursor { return &cursor{file: f, data: data} }

// cursor takes fields from the front of some bytes.
type cursor struct {
	file *File
	data []byte
}

// has reports whether at least n bytes are left, and nothing has failed.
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

// padded rounds up to a multiple of 8.
func padded(n uint64) uint64 { return (n + 7) &^ 7 }
