package hdf5

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

const (
	// blockBytes of a table are read at a time, and no row is longer.
	blockBytes = 64 << 10
	// tablePasses is how often all of a table can be read before the file's budget pays for it.
	tablePasses = 4
)

// Table reads the rows of a dataset of numbers by their index, and holds one block of them at a time.
type Table struct {
	file            *File
	length, rowSize uint64
	columns         map[string]Column

	blockRows uint64
	// load returns the block that starts at a row.
	load  func(first uint64) []byte
	first uint64
	block []byte
}

// Column is a little-endian number in each row of a [Table].
type Column struct {
	offset, size  uint64
	float, signed bool
}

// Table opens a member of the root group.
func (f *File) Table(name string) (*Table, error) {
	o, err := f.Member(name)
	if err != nil {
		return nil, err
	}
	length, rank := o.shape()
	t := &Table{file: f, length: length}
	if length == 0 {
		return t, f.err
	}
	properties := o.message(datatypeMessage)
	kind := readDatatype(properties)
	if rank != 1 || kind.class != compoundClass || kind.size == 0 || kind.size > blockBytes {
		return nil, fmt.Errorf("/%s is not a table of a kind that is known here", name)
	}
	t.rowSize = kind.size
	t.columns = kind.columns(properties)

	const contiguous, chunked = 1, 2
	layout := o.message(layoutMessage)
	version := layout.uint(1)
	switch class := layout.uint(1); {
	case version >= 3 && class == contiguous:
		t.openContiguous(layout.uint(8))
	case version == 3 && class == chunked:
		t.openChunked(layout, o.filters())
	default:
		f.failf("it stores a dataset in a layout that is not known here")
	}
	return t, f.err
}

// columns lists the numbers of a compound type, up to its first field of another kind.
func (t datatype) columns(c *cursor) map[string]Column {
	const bigEndian, signed = 1, 8
	columns := map[string]Column{}
	for fields := t.flags & 0xffff; fields > 0 && c.has(1) && c.file.spend(itemCost); fields-- {
		name := t.readName(c)
		offsetSize := 4
		if t.version >= 3 {
			offsetSize = (bits.Len64(t.size) + 7) / 8
		}
		offset := c.uint(uint64(offsetSize))
		if t.version == 1 {
			c.skip(28) // the dimensions of an array
		}
		number, ok := readNumberType(c)
		if !ok {
			break
		}
		float := number.class == floatClass
		known := number.size == 4 || number.size == 8 || (!float && (number.size == 1 || number.size == 2))
		if known && number.flags&bigEndian == 0 && offset+number.size <= t.size {
			columns[name] = Column{offset: offset, size: number.size, float: float, signed: number.flags&signed != 0}
		}
	}
	return columns
}

// readName reads the name of a field, or of a value of an enumeration.
func (t datatype) readName(c *cursor) string {
	name := cString(c.data)
	size := uint64(len(name)) + 1
	if t.version < 3 {
		size = padded(size)
	}
	c.skip(size)
	return name
}

// readNumberType reads a whole datatype. An enumeration, which is how h5py stores a boolean, counts as its integer.
func readNumberType(c *cursor) (number datatype, ok bool) {
	const enumClass = 8
	const integerProperties, floatProperties = 4, 12
	t := readDatatype(c)
	switch t.class {
	case integerClass:
		c.skip(integerProperties)
		return t, true
	case floatClass:
		c.skip(floatProperties)
		return t, true
	case enumClass:
		base := readDatatype(c)
		c.skip(integerProperties)
		values := t.flags & 0xffff
		for i := uint64(0); i < values && c.has(1); i++ {
			t.readName(c)
		}
		c.skip(values * base.size)
		return base, base.class == integerClass
	}
	return t, false
}

func (t *Table) openContiguous(address uint64) {
	f := t.file
	if address > f.size || t.length > (f.size-address)/t.rowSize {
		f.failf("it is cut short or damaged")
		return
	}
	t.blockRows = blockBytes / t.rowSize
	buffer := make([]byte, min(t.blockRows, t.length)*t.rowSize)
	free := tablePasses * t.length * t.rowSize
	t.load = func(first uint64) []byte {
		block := buffer[:min(t.blockRows, t.length-first)*t.rowSize]
		if size := uint64(len(block)); size <= free {
			free -= size
		} else if !f.spend(size) {
			return nil
		}
		if got, err := f.source.ReadAt(block, int64(address+first*t.rowSize)); got < len(block) {
			f.failf("it cannot be read: %w", err)
		}
		return block
	}
}

func (t *Table) openChunked(layout *cursor, filters []uint64) {
	f := t.file
	layout.skip(1) // the number of dimensions
	tree := layout.uint(8)
	t.blockRows = layout.uint(4)
	if t.blockRows == 0 {
		f.failf("it is damaged: a chunk has no rows")
		return
	}
	type chunk struct{ address, size, skippedFilters uint64 }
	chunks := map[uint64]chunk{}
	const keySize = 24
	f.walkTree(tree, keySize, 0, func(key *cursor, address uint64) {
		f.spend(4 * itemCost)
		size := key.uint(4)
		skippedFilters := key.uint(4)
		chunks[key.uint(8)] = chunk{address, size, skippedFilters}
	})
	t.load = func(first uint64) []byte {
		stored := chunks[first]
		block := f.read(stored.address, stored.size).data
		for i, filter := range slices.Backward(filters) {
			if stored.skippedFilters&(1<<i) == 0 {
				block = f.undoFilter(filter, block, t.blockRows*t.rowSize, t.rowSize)
			}
		}
		return block
	}
}

// Len returns the number of rows.
func (t *Table) Len() int64 { return int64(t.length) }

// Columns sets each target to the column of that name. A table without rows needs none.
func (t *Table) Columns(targets map[string]*Column) error {
	for name, target := range targets {
		column, ok := t.columns[name]
		if !ok && t.length > 0 {
			return fmt.Errorf("the column %s: not found", name)
		}
		*target = column
	}
	return nil
}

// Row returns the bytes of a row, which are good until the next call.
func (t *Table) Row(index int64) ([]byte, error) {
	f := t.file
	if index < 0 || index >= t.Len() {
		f.failf("it is damaged: it refers to row %d of %d", index, t.length)
	}
	if f.err != nil {
		return nil, f.err
	}
	place := uint64(index) % t.blockRows
	if first := uint64(index) - place; t.block == nil || first != t.first {
		t.first = first
		t.block = t.load(first)
	}
	end := (place + 1) * t.rowSize
	if end > uint64(len(t.block)) {
		f.failf("it is cut short or damaged")
	}
	if f.err != nil {
		return nil, f.err
	}
	return t.block[end-t.rowSize : end], nil
}

func (c Column) bits(row []byte) uint64 {
	var whole [8]byte
	copy(whole[:], row[c.offset:c.offset+c.size])
	return binary.LittleEndian.Uint64(whole[:])
}

// Int returns the column's value in a row of its table.
func (c Column) Int(row []byte) int64 {
	switch {
	case c.float:
		return int64(c.Float(row))
	case c.signed:
		unused := 64 - 8*c.size
		return int64(c.bits(row)<<unused) >> unused
	}
	return int64(c.bits(row))
}

// Float returns the column's value in a row of its table.
func (c Column) Float(row []byte) float64 {
	switch {
	case !c.float:
		return float64(c.Int(row))
	case c.size == 4:
		return float64(math.Float32frombits(uint32(c.bits(row))))
	}
	return math.Float64frombits(c.bits(row))
}
