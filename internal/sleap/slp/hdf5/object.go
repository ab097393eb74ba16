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

// headerFormat gives the sizes of the fields before each message of a header.
type headerFormat struct {
	typeSize, afterSize uint64
	// signed says that a continuation has a signature and a checksum.
	signed bool
}

func (f *File) object(address uint64) *Object {
	o := &Object{file: f, messages: map[uint64][][]byte{}}
	format, first := f.header(address)
	for blocks := []*cursor{first}; len(blocks) > 0; {
		c := blocks[0]
		blocks = blocks[1:]
		for c.has(int(format.typeSize+2+format.afterSize)) && f.spend(32) {
			kind, size := c.uint(format.typeSize), c.uint(2)
			c.skip(format.afterSize)
			body := c.bytes(size)
			if kind == continuationMessage {
				blocks = append(blocks, f.continuation(f.over(body), format))
			} else {
				o.messages[kind] = append(o.messages[kind], body)
			}
		}
	}
	return o
}

// header returns the format of an object's header, and its first block of messages.
func (f *File) header(address uint64) (headerFormat, *cursor) {
	const start = 16
	c := f.at(address, start)
	if !bytes.HasPrefix(c.data, []byte("OHDR")) {
		c.expect("\x01")
		c.skip(7)
		return headerFormat{typeSize: 2, afterSize: 4}, f.at(address+start, c.uint(4))
	}
	const hasOrder, hasPhases, hasTimes = 0x04, 0x10, 0x20
	c.skip(5)
	flags := c.uint(1)
	format := headerFormat{typeSize: 1, afterSize: 1, signed: true}
	address += 6
	if flags&hasOrder != 0 {
		format.afterSize += 2
	}
	if flags&hasTimes != 0 {
		address += 16
	}
	if flags&hasPhases != 0 {
		address += 4
	}
	width := uint64(1) << (flags & 3)
	return format, f.at(address+width, f.at(address, width).uint(width))
}

func (f *File) continuation(message *cursor, format headerFormat) *cursor {
	address, size := message.uint(8), message.uint(8)
	if !format.signed {
		return f.at(address, size)
	}
	const checksum = 4
	c := f.at(address, size-checksum)
	c.expect("OCHK")
	return c
}

// message returns the first message of a type, which the object must have.
func (o *Object) message(kind uint64) *cursor {
	if len(o.messages[kind]) == 0 {
		o.file.failf("it has a group where a dataset belongs")
		return o.file.over(nil)
	}
	return o.file.over(o.messages[kind][0])
}

// Attribute returns a string attribute that is stored in the object's header.
func (o *Object) Attribute(name string) (string, error) {
	f := o.file
	for _, body := range o.messages[attributeMessage] {
		c := f.over(body)
		version := c.uint(1)
		c.skip(1)
		nameSize, typeSize, spaceSize := c.uint(2), c.uint(2), c.uint(2)
		switch version {
		case 1:
			nameSize, typeSize, spaceSize = padded(nameSize), padded(typeSize), padded(spaceSize)
		case 3:
			c.skip(1)
		}
		if cString(c.bytes(nameSize)) != name {
			continue
		}
		kind := readDatatype(f.over(c.bytes(typeSize)))
		c.skip(spaceSize)
		return f.text(kind, c.bytes(kind.size)), f.err
	}
	return "", fmt.Errorf("the attribute %s: %w", name, ErrNotFound)
}

func cString(data []byte) string {
	text, _, _ := bytes.Cut(data, []byte{0})
	return string(text)
}
