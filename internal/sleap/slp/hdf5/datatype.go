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
	return datatype{class: first & 0x0f, version: first >> 4, flags: c.uint(3), size: c.uint(4)}
}

// field finds a little-endian integer in a compound type, whose earlier fields must be numbers.
func (t datatype) field(c *cursor, name string) (offset, size uint64, ok bool) {
	const bigEndian = 1
	for i := uint64(0); t.class == compoundClass && i < t.flags&0xffff && c.has(1); i++ {
		found := cString(c.data)
		if t.version < 3 {
			c.skip(padded(uint64(len(found)) + 1))
			offset = c.uint(4)
		} else {
			c.skip(uint64(len(found)) + 1)
			offset = c.uint(uint64(bits.Len64(t.size)+7) / 8)
		}
		if t.version == 1 {
			c.skip(28)
		}
		switch member := readDatatype(c); {
		case found == name:
			return offset, member.size, member.class == integerClass && member.flags&bigEndian == 0
		case member.class == integerClass:
			c.skip(4)
		case member.class == floatClass:
			c.skip(12)
		default:
			return 0, 0, false
		}
	}
	return 0, 0, false
}

// text decodes one string, of fixed or variable length.
func (f *File) text(t datatype, element []byte) string {
	if t.class == stringClass {
		return cString(element)
	}
	if t.class != variableClass {
		f.failf("it has numbers where text belongs")
	}
	c := f.over(element)
	size, heap, index := c.uint(4), c.uint(8), c.uint(4)
	if size == 0 || !f.spend(size) {
		return ""
	}
	return string(f.over(f.globalHeap(heap)[index]).bytes(size))
}

// globalHeap returns the objects of one collection, by their index.
func (f *File) globalHeap(address uint64) map[uint64][]byte {
	if objects, ok := f.heaps[address]; ok {
		return objects
	}
	const headSize = 16
	head := f.at(address, headSize)
	head.expect("GCOL")
	head.skip(4)
	objects := map[uint64][]byte{}
	for c := f.at(address+headSize, head.uint(8)-headSize); c.has(headSize) && f.spend(64); {
		index := c.uint(2)
		if index == 0 {
			break // The rest is free space.
		}
		c.skip(6)
		size := c.uint(8)
		objects[index] = c.bytes(size)
		c.skip(padded(size) - size)
	}
	f.heaps[address] = objects
	return objects
}
