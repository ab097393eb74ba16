package hdf5

import (
	"bytes"
	"fmt"
)

// The types of the header messages that are read.
const (
	dataspaceMessage    = 0x01
	linkInfoMessage     = 0x02
	datatypeMessage     = 0x03
	linkMessage         = 0x06
	layoutMessage       = 0x08
	filtersMessage      = 0x0b
	attributeMessage    = 0x0c
	continuationMessage = 0x10
	symbolTableMessage  = 0x11
)

// Object is a group or a dataset.
type Object struct {
	file     *File
	messages map[uint64][][]byte
}

// headerFormat describes the messages of an object's header. Each starts with its type, a size of 2 bytes, and flags.
type headerFormat struct {
	typeSize, flagsSize uint64
	// hasSignature says that a continuation block starts with a signature, and ends with a checksum.
	hasSignature bool
}

func (f *File) readObject(address uint64) *Object {
	o := &Object{file: f, messages: map[uint64][][]byte{}}
	format, first := f.header(address)
	messageHead := int(format.typeSize + 2 + format.flagsSize)
	blocks := []*cursor{first}
	for len(blocks) > 0 {
		c := blocks[0]
		blocks = blocks[1:]
		for c.has(messageHead) {
			f.spend(itemCost)
			kind := c.uint(format.typeSize)
			size := c.uint(2)
			c.skip(format.flagsSize)
			body := c.bytes(size)
			if kind == continuationMessage {
				blocks = append(blocks, f.continuation(f.cursorOver(body), format))
			} else {
				o.messages[kind] = append(o.messages[kind], body)
			}
		}
	}
	return o
}

// header returns the format of an object's header, and its first block of messages.
func (f *File) header(address uint64) (headerFormat, *cursor) {
	const version1Size = 16
	c := f.read(address, version1Size)
	if !bytes.HasPrefix(c.data, []byte("OHDR")) {
		c.expect("\x01")
		c.skip(7) // the counts of messages and references
		size := c.uint(4)
		return headerFormat{typeSize: 2, flagsSize: 4}, f.read(address+version1Size, size)
	}
	const hasOrder, hasPhases, hasTimes = 0x04, 0x10, 0x20
	c.skip(5) // signature and version
	flags := c.uint(1)
	address += 6
	format := headerFormat{typeSize: 1, flagsSize: 1, hasSignature: true}
	if flags&hasOrder != 0 {
		format.flagsSize += 2
	}
	if flags&hasTimes != 0 {
		address += 16
	}
	if flags&hasPhases != 0 {
		address += 4
	}
	width := sizeWidth(flags)
	size := f.read(address, width).uint(width)
	return format, f.read(address+width, size)
}

// sizeWidth is the number of bytes in a size, as the lowest two bits of some flags give it.
func sizeWidth(flags uint64) uint64 { return 1 << (flags & 3) }

func (f *File) continuation(message *cursor, format headerFormat) *cursor {
	address := message.uint(8)
	size := message.uint(8)
	if !format.hasSignature {
		return f.read(address, size)
	}
	const checksumSize = 4
	c := f.read(address, size-checksumSize)
	c.expect("OCHK")
	return c
}

// message returns the first message of a type, which the object must have.
func (o *Object) message(kind uint64) *cursor {
	if len(o.messages[kind]) == 0 {
		o.file.failf("it has a group where a dataset belongs")
		return o.file.cursorOver(nil)
	}
	return o.file.cursorOver(o.messages[kind][0])
}

// Attribute returns a string attribute that is stored in the object's header.
func (o *Object) Attribute(name string) (string, error) {
	f := o.file
	for _, body := range o.messages[attributeMessage] {
		c := f.cursorOver(body)
		version := c.uint(1)
		c.skip(1) // flags
		nameSize := c.uint(2)
		typeSize := c.uint(2)
		spaceSize := c.uint(2)
		switch version {
		case 1:
			nameSize, typeSize, spaceSize = padded(nameSize), padded(typeSize), padded(spaceSize)
		case 3:
			c.skip(1) // the name's character set
		}
		if cString(c.bytes(nameSize)) != name {
			continue
		}
		kind := readDatatype(f.cursorOver(c.bytes(typeSize)))
		c.skip(spaceSize)
		value := f.decodeString(kind, c.bytes(kind.size))
		return value, f.err
	}
	return "", fmt.Errorf("the attribute %s: not found", name)
}

func cString(data []byte) string {
	text, _, _ := bytes.Cut(data, []byte{0})
	return string(text)
}
