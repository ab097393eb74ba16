package hdf5

import (
	"bytes"
	"compress/zlib"
	"io"
	"slices"
	"strings"
)

// Len returns the size of a dataset's first dimension.
func (o *Object) Len() (int64, error) {
	length, _ := o.shape()
	return int64(length), o.file.err
}

// shape returns the size of the first dimension, and the number of dimensions.
func (o *Object) shape() (length, rank uint64) {
	c := o.message(dataspaceMessage)
	version := c.uint(1)
	rank = c.uint(1)
	if rank == 0 {
		return 0, 0
	}
	c.skip(2) // flags and type
	if version == 1 {
		c.skip(4) // reserved
	}
	const longest = 1 << 48
	length = c.uint(8)
	if length > longest {
		o.file.failf("it is damaged: a dataset claims %d rows", length)
	}
	return length, rank
}

// Strings returns a list of strings.
func (o *Object) Strings() (list []string, err error) {
	kind := readDatatype(o.message(datatypeMessage))
	rows := o.rows(kind.size)
	for rows.has(1) {
		o.file.spend(itemCost)
		list = append(list, o.file.decodeString(kind, rows.bytes(kind.size)))
	}
	return list, o.file.err
}

// Text returns a dataset that is one string, or else the strings of its list, each on a line.
func (o *Object) Text() (string, error) {
	if _, rank := o.shape(); rank > 0 {
		list, err := o.Strings()
		return strings.Join(list, "\n"), err
	}
	kind := readDatatype(o.message(datatypeMessage))
	text := o.file.decodeString(kind, o.stored(1, 1, kind.size).bytes(kind.size))
	return text, o.file.err
}

// rows returns all bytes of a dataset of one dimension.
func (o *Object) rows(rowSize uint64) *cursor {
	length, rank := o.shape()
	return o.stored(length, rank, rowSize)
}

func (o *Object) stored(length, rank, rowSize uint64) *cursor {
	f := o.file
	if length == 0 || !f.spend(length) {
		return f.cursorOver(nil)
	}
	const compact, contiguous, chunked = 0, 1, 2
	layout := o.message(layoutMessage)
	version := layout.uint(1)
	class := layout.uint(1)
	readable := rank == 1 && rowSize > 0 && version >= 3
	switch {
	case readable && class == compact:
		layout.skip(2) // the size of the data
		return f.cursorOver(layout.bytes(length * rowSize))
	case readable && class == contiguous:
		return f.read(layout.uint(8), length*rowSize)
	case readable && class == chunked && version == 3:
		return o.chunks(layout, length, rowSize)
	}
	f.failf("it stores a dataset in a layout that is not known here")
	return f.cursorOver(nil)
}

func (o *Object) chunks(layout *cursor, length, rowSize uint64) *cursor {
	f := o.file
	layout.skip(1) // the number of dimensions
	tree := layout.uint(8)
	chunkSize := layout.uint(4) * rowSize
	filters := o.filters()
	if !f.spend(length * rowSize) {
		return f.cursorOver(nil)
	}
	all := make([]byte, length*rowSize)
	const keySize = 24
	f.walkTree(tree, keySize, 0, func(key *cursor, address uint64) {
		storedSize := key.uint(4)
		skippedFilters := key.uint(4)
		firstRow := key.uint(8)
		chunk := f.read(address, storedSize).data
		for i, filter := range slices.Backward(filters) {
			if skippedFilters&(1<<i) == 0 {
				chunk = f.undoFilter(filter, chunk, chunkSize, rowSize)
			}
		}
		if firstRow < length {
			copy(all[firstRow*rowSize:], chunk)
		}
	})
	return f.cursorOver(all)
}

// filters lists what was done to each chunk, in order.
func (o *Object) filters() (ids []uint64) {
	if len(o.messages[filtersMessage]) == 0 {
		return nil
	}
	c := o.message(filtersMessage)
	version := c.uint(1)
	count := c.uint(1)
	if version == 1 {
		c.skip(6) // reserved
	}
	const firstThirdPartyID = 256
	for range count {
		id := c.uint(2)
		var nameSize uint64
		if version == 1 || id >= firstThirdPartyID {
			nameSize = c.uint(2)
		}
		c.skip(2) // flags
		values := c.uint(2)
		if version == 1 {
			values += values % 2 // padding
		}
		c.skip(nameSize + 4*values)
		ids = append(ids, id)
	}
	return ids
}

func (f *File) undoFilter(filter uint64, chunk []byte, chunkSize, rowSize uint64) []byte {
	const deflate, shuffle, checksum = 1, 2, 3
	if !f.spend(max(chunkSize, uint64(len(chunk)), leastCost)) {
		return nil
	}
	switch filter {
	case deflate:
		return f.inflate(chunk, chunkSize)
	case shuffle:
		return unshuffle(chunk, int(rowSize))
	case checksum:
		return chunk[:max(len(chunk)-4, 0)]
	}
	f.failf("it is packed with filter %d, which is not known here", filter)
	return nil
}

func (f *File) inflate(packed []byte, size uint64) []byte {
	const decoderSize = 64 << 10
	f.spend(decoderSize)
	chunk := make([]byte, size)
	r, err := zlib.NewReader(bytes.NewReader(packed))
	if err == nil {
		_, err = io.ReadFull(r, chunk)
	}
	if err != nil {
		f.failf("it is damaged: %w", err)
	}
	return chunk
}

// unshuffle undoes the filter that stores the first byte of all rows, then the second, and so on.
func unshuffle(shuffled []byte, rowSize int) []byte {
	chunk := slices.Clone(shuffled)
	rows := len(chunk) / rowSize
	for i := range rows * rowSize {
		row, place := i/rowSize, i%rowSize
		chunk[i] = shuffled[place*rows+row]
	}
	return chunk
}
