package hdf5

import "math/bits"

// The classes of datatype that are read.
const (
	integerClass  = 0
	floatClass    = 1
	stringClass   = 3
	compoundClass = 6
	variableClass = 9
)

type datatype struct {
	class, version, flags, size uint64
}

// readDatatype leaves the cursor at the properties of the class.
func readDatatype(c *cursor) datatype {
	first := c.uint(1)
	flags := c.uint(3)
	size := c.uint(4)
	return datatype{class: first & 0x0f, version: first >> 4, flags: flags, size: size}
}

// field finds a little-endian integer in a compound type, whose earlier fields must be numbers.
func (t datatype) field(c *cursor, name string) (offset, size uint64, ok bool) {
	const bigEndian = 1
	if t.class != compoundClass {
		return 0, 0, false
	}
	fields := t.flags & 0xffff
	for i := uint64(0); i < fields && c.has(1); i++ {
		found := cString(c.data)
		if t.version < 3 {
			c.skip(padded(uint64(len(found)) + 1))
			offset = c.uint(4)
		} else {
			c.skip(uint64(len(found)) + 1)
			offsetSize := (bits.Len64(t.size) + 7) / 8
			offset = c.uint(uint64(offsetSize))
		}
		if t.version == 1 {
			c.skip(28) // the dimensions of an array
		}
		switch member := readDatatype(c); {
		case found == name:
			return offset, member.size, member.class == integerClass && member.flags&bigEndian == 0
		case member.class == integerClass:
			c.skip(4) // its properties
		case member.class == floatClass:
			c.skip(12) // its properties
		default:
			return 0, 0, false
		}
	}
	return 0, 0, false
}

// decodeString decodes one string, of fixed or variable length.
func (f *File) decodeString(t datatype, element []byte) string {
	if t.class == stringClass {
		return cString(element)
	}
	if t.class != variableClass {
		f.failf("it has numbers where text belongs")
	}
	c := f.cursorOver(element)
	size := c.uint(4)
	heap := c.uint(8)
	index := c.uint(4)
	if size == 0 || !f.spend(size) {
		return ""
	}
	stored := f.globalHeap(heap)[index]
	return string(f.cursorOver(stored).bytes(size))
}

// globalHeap returns the objects of one collection, by their index.
func (f *File) globalHeap(address uint64) map[uint64][]byte {
	if objects, ok := f.heaps[address]; ok {
		return objects
	}
	const headSize = 16
	head := f.read(address, headSize)
	head.expect("GCOL")
	head.skip(4) // version
	heapSize := head.uint(8)
	objects := map[uint64][]byte{}
	c := f.read(address+headSize, heapSize-headSize)
	for c.has(headSize) {
		f.spend(2 * itemCost)
		index := c.uint(2)
		if index == 0 {
			break // The rest is free space.
		}
		c.skip(6) // the count of references
		size := c.uint(8)
		objects[index] = c.bytes(size)
		c.skip(padded(size) - size)
	}
	f.heaps[address] = objects
	return objects
}
