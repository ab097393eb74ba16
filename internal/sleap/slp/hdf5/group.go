package hdf5

// readGroup lists the members of a group, in whichever of the three ways it stores them.
func (f *File) readGroup(group *Object) {
	for _, body := range group.messages[symbolTableMessage] {
		f.readSymbolTable(f.over(body))
	}
	for _, body := range group.messages[linkMessage] {
		f.readLink(f.over(body))
	}
	for _, body := range group.messages[linkInfoMessage] {
		f.readDenseLinks(f.over(body))
	}
}

func (f *File) readSymbolTable(message *cursor) {
	tree := message.uint(8)
	heap := f.at(message.uint(8), 32)
	heap.expect("HEAP")
	heap.skip(4)
	size := heap.uint(8)
	heap.skip(8)
	names := f.at(heap.uint(8), size).data

	const keySize, entrySize = 8, 40
	f.walkTree(tree, keySize, 0, func(_ *cursor, node uint64) {
		head := f.at(node, 8)
		head.expect("SNOD")
		head.skip(2)
		for entries := f.at(node+8, head.uint(2)*entrySize); entries.has(entrySize); entries.skip(entrySize - 16) {
			rest := f.over(names)
			rest.skip(entries.uint(8))
			name := cString(rest.data)
			f.spend(uint64(len(name)))
			f.members[name] = entries.uint(8)
		}
	})
}

// walkTree visits the leaves of a version 1 B-tree, each with the key before it.
func (f *File) walkTree(address, keySize uint64, depth int, visit func(key *cursor, child uint64)) {
	if depth > maxDepth {
		f.failf("it has a B-tree of more than %d levels", maxDepth)
	}
	const headSize = 24
	head := f.at(address, headSize)
	head.expect("TREE")
	head.skip(1)
	level, count := head.uint(1), head.uint(2)
	for entries := f.at(address+headSize, count*(keySize+8)); entries.has(1); {
		key, child := f.over(entries.bytes(keySize)), entries.uint(8)
		if level > 0 {
			f.walkTree(child, keySize, depth+1, visit)
		} else {
			visit(key, child)
		}
	}
}

// readLink passes over links that lead by name, within the file or out of it.
func (f *File) readLink(c *cursor) {
	const hasOrder, hasType, hasCharset = 0x04, 0x08, 0x10
	c.skip(1)
	flags := c.uint(1)
	if flags&hasType != 0 && c.uint(1) != 0 {
		return
	}
	if flags&hasOrder != 0 {
		c.skip(8)
	}
	if flags&hasCharset != 0 {
		c.skip(1)
	}
	name := string(c.bytes(c.uint(1 << (flags & 3))))
	f.members[name] = c.uint(8)
}
