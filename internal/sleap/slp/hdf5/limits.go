package hdf5

const (
	// maxBytes bounds all that is read, unpacked and copied for one file.
	maxBytes = 256 << 20
	// leastCost is charged for even the smallest read, which bounds their number.
	leastCost = 512
	// itemCost is charged for each string and message, and twice for an object of a heap: about what it takes in memory.
	itemCost = 32
	// maxDepth bounds the nesting of a B-tree.
	maxDepth = 16
)
