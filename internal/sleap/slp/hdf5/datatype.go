package hdf5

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
