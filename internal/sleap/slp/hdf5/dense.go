package hdf5

// A newer group with more than a few members keeps its links in a fractal heap,
// and lists them in a version 2 B-tree.

func (f *File) readDenseLinks(info *cursor) {
	const hasOrder = 1
	info.skip(1) // version
	if flags := info.uint(1); flags&hasOrder != 0 {
		info.skip(8)
	}
	heapAddress := info.uint(8)
	treeAddress := info.uint(8)
	if heapAddress == undefined {
		return
	}
	heap := f.fractalHeap(heapAddress)
	tree := f.read(treeAddress, 26)
	tree.expect("BTHD")
	tree.skip(6) // version, type and the size of a node
	recordSize := tree.uint(2)
	depth := tree.uint(2)
	tree.skip(2) // when nodes split and merge
	root := tree.uint(8)
	count := tree.uint(2)
	if depth > 1 {
		f.failf("its root group has too many members")
	}

	const nodeHead, hashSize, pointerSize = 6, 4, 9
	readNode := func(address, count uint64) {
		records := f.read(address+nodeHead, count*recordSize)
		for records.has(1) {
			record := f.cursorOver(records.bytes(recordSize))
			record.skip(hashSize)
			f.readLink(heap.object(record))
		}
	}
	readNode(root, count)
	if depth == 0 {
		return
	}
	children := f.read(root+nodeHead+count*recordSize, (count+1)*pointerSize)
	for children.has(1) {
		child := children.uint(8)
		childCount := children.uint(1)
		readNode(child, childCount)
	}
}

// fractalHeap is a table of blocks, whose size doubles with each row after the second.
type fractalHeap struct {
	file *File
	// root is the address of the table, or with no rows that of the only block.
	root           uint64
	rows, columns  uint64
	firstBlockSize uint64
	// offsetSize is the number of bytes in an offset into the heap.
	offsetSize uint64
}

func (f *File) fractalHeap(address uint64) fractalHeap {
	c := f.read(address, 142)
	c.expect("FRHP")
	c.skip(106) // version, flags, and the records of used and free space
	h := fractalHeap{file: f}
	h.columns = c.uint(2)
	h.firstBlockSize = c.uint(8)
	c.skip(8) // the size of the largest block
	offsetBits := c.uint(2)
	h.offsetSize = (offsetBits + 7) / 8
	c.skip(2) // the number of rows to start with
	h.root = c.uint(8)
	h.rows = c.uint(2)
	return h
}

// object reads what a heap id stands for.
func (h fractalHeap) object(id *cursor) *cursor {
	f := h.file
	id.skip(1) // version and type
	offset := id.uint(h.offsetSize)
	size := id.uint(uint64(len(id.data)))
	if h.rows == 0 {
		return f.read(h.root+offset, size)
	}
	const tableHead = 13
	blocks := f.read(h.root+tableHead+h.offsetSize, h.rows*h.columns*8)
	for i := uint64(0); blocks.has(8); i++ {
		block := blocks.uint(8)
		row := i / h.columns
		blockSize := h.firstBlockSize << (max(row, 1) - 1)
		if offset < blockSize {
			return f.read(block+offset, size)
		}
		offset -= blockSize
	}
	f.failf("it is damaged: a link lies outside its heap")
	return f.cursorOver(nil)
}
