package hdf5

// A newer group with more than a few members keeps its links in a fractal heap,
// and lists them in a version 2 B-tree.

func (f *File) readDenseLinks(info *cursor) {
	const hasOrder = 1
	info.skip(1)
	if info.uint(1)&hasOrder != 0 {
		info.skip(8)
	}
	heapAddress, treeAddress := info.uint(8), info.uint(8)
	if heapAddress == undefined {
		return
	}
	heap := f.fractalHeap(heapAddress)
	tree := f.at(treeAddress, 26)
	tree.expect("BTHD")
	tree.skip(6)
	recordSize, depth := tree.uint(2), tree.uint(2)
	tree.skip(2)
	root, count := tree.uint(8), tree.uint(2)
	if depth > 1 {
		f.failf("its root group has too many members")
	}

	const nodeHead, hashSize, pointerSize = 6, 4, 9
	readNode := func(address, count uint64) {
		for records := f.at(address+nodeHead, count*recordSize); records.has(1); {
			record := f.over(records.bytes(recordSize))
			record.skip(hashSize)
			f.readLink(heap.object(record))
		}
	}
	readNode(root, count)
	if depth == 1 {
		for children := f.at(root+nodeHead+count*recordSize, (count+1)*pointerSize); children.has(1); {
			readNode(children.uint(8), children.uint(1))
		}
	}
}

type fractalHeap struct {
	file                  *File
	width, firstBlockSize uint64
	offsetSize            uint64
	root, rows            uint64
}

func (f *File) fractalHeap(address uint64) fractalHeap {
	c := f.at(address, 142)
	c.expect("FRHP")
	c.skip(106)
	h := fractalHeap{file: f, width: c.uint(2), firstBlockSize: c.uint(8)}
	c.skip(8)
	h.offsetSize = (c.uint(2) + 7) / 8
	c.skip(2)
	h.root, h.rows = c.uint(8), c.uint(2)
	return h
}

// object reads what a heap id stands for. The heap is a table of blocks, whose
// size doubles with each row after the second.
func (h fractalHeap) object(id *cursor) *cursor {
	f := h.file
	id.skip(1)
	offset := id.uint(h.offsetSize)
	size := id.uint(uint64(len(id.data)))
	if h.rows == 0 {
		return f.at(h.root+offset, size)
	}
	const tableHead = 13
	blocks := f.at(h.root+tableHead+h.offsetSize, h.rows*h.width*8)
	for i := uint64(0); blocks.has(8); i++ {
		block := blocks.uint(8)
		blockSize := h.firstBlockSize << (max(i/h.width, 1) - 1)
		if offset < blockSize {
			return f.at(block+offset, size)
		}
		offset -= blockSize
	}
	f.failf("it is damaged: a link lies outside its heap")
	return f.over(nil)
}
