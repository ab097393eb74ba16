package hdf5

// readGroup lists the members of a group, in whichever of the three ways it stores them.
func (f *File) readGroup(group *Object) {
	for _, body := range group.messages[symbolTableMessage] {
		f.readSymbolTable(f.cursorOver(body))
	}
	for _, body := range group.messages[linkMessage] {
		f.readLink(f.cursorOver(body))
	}
	for _, body := range group.messages[linkInfoMessage] {
		f.readDenseLinks(f.cursorOver(body))
	}
}

func (f *File) readSymbolTable(message *cursor) {
	tree := message.uint(8)
	names := f.localHeap(message.uint(8))
	const keySize = 8
	f.walkTree(tree, keySize, 0, func(_ *cursor, node uint64) { f.readSymbols(node, names) })
}

// localHeap returns the heap's data, in which a symbol table keeps its names.
func (f *File) localHeap(address uint64) []byte {
	head := f.read(address, 32)
	head.expect("HEAP")
	head.skip(4) // version
	size := head.uint(8)
	head.skip(8) // the free list
	return f.read(head.uint(8), size).data
}

// readSymbols lists the members in one node of a symbol table.
func (f *File) readSymbols(address uint64, names []byte) {
	const headSize, entrySize = 8, 40
	head := f.read(address, headSize)
	head.expect("SNOD")
	head.skip(2) // version
	count := head.uint(2)
	entries := f.read(address+headSize, count*entrySize)
	for entries.has(entrySize) {
		entry := f.cursorOver(entries.bytes(entrySize))
		fromName := f.cursorOver(names)
		fromName.skip(entry.uint(8))
		name := cString(fromName.data)
		f.spend(uint64(len(name)))
		f.members[name] = entry.uint(8)
	}
}

// walkTree visits the leaves of a version 1 B-tree, each with the key before it.
func (f *File) walkTree(address, keySize uint64, depth int, visit func(key *cursor, child uint64)) {
	if depth > maxDepth {
		f.failf("it has a B-tree of more than %d levels", maxDepth)
	}
	const headSize = 24
	head := f.read(address, headSize)
	head.expect("TREE")
	head.skip(1) // the node's type
	level := head.uint(1)
	count := head.uint(2)
	entries := f.read(address+headSize, count*(keySize+8))
	for entries.has(1) {
		key := f.cursorOver(entries.bytes(keySize))
		child := entries.uint(8)
		if level > 0 {
			f.walkTree(child, keySize, depth+1, visit)
		} else {
			visit(key, child)
		}
	}
}

// readLink lists the member that a hard link leads to. It passes over soft and external links.
func (f *File) readLink(c *cursor) {
	const hasOrder, hasType, hasCharset = 0x04, 0x08, 0x10
	const hardLink = 0
	c.skip(1) // version
	flags := c.uint(1)
	if flags&hasType != 0 {
		if linkType := c.uint(1); linkType != hardLink {
			return
		}
	}
	if flags&hasOrder != 0 {
		c.skip(8)
	}
	if flags&hasCharset != 0 {
		c.skip(1)
	}
	nameSize := c.uint(sizeWidth(flags))
	name := string(c.bytes(nameSize))
	f.members[name] = c.uint(8)
}
