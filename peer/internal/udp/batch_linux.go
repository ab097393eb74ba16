package udp

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// fullPacket is the size from which a packet is taken to have more behind it.
	fullPacket = 1100
	// maxBatch and maxSegments stay under the kernel's limits for one call.
	maxBatch    = 60 << 10
	maxSegments = 48
	// batchDelay is the longest that a packet waits for those behind it.
	batchDelay = 200 * time.Microsecond
	// bulkAfter is how many full packets a socket handles before it spends memory on batches.
	bulkAfter = 64
	// controlSpace also fits the options that quic-go turns on.
	controlSpace = 256
)

// batcher moves runs of equal packets through the kernel as one (UDP GSO and
// GRO). On the wire they are the same packets. A system call for each is
// otherwise the largest cost of a transfer.
type batcher struct {
	conn *net.UDPConn

	sendMu   sync.Mutex
	fullSent int
	refused  bool // the kernel or the card cannot segment
	out      []byte
	outSize  int
	outTo    netip.AddrPort
	timer    *time.Timer

	recvMu       sync.Mutex
	fullReceived int
	in, control  []byte
	unread       []byte
	inSize       int
	inFrom       netip.AddrPort
}

func (b *batcher) write(packet []byte, to netip.AddrPort) (int, error) {
	b.sendMu.Lock()
	defer b.sendMu.Unlock()
	if len(b.out) > 0 && (to != b.outTo || len(packet) > b.outSize) {
		b.flushLocked()
	}
	if len(b.out) == 0 {
		if len(packet) >= fullPacket {
			b.fullSent++
		}
		if len(packet) < fullPacket || b.fullSent < bulkAfter || b.refused {
			return b.conn.WriteToUDPAddrPort(packet, to)
		}
		b.outSize, b.outTo = len(packet), to
		if b.timer == nil {
			b.timer = time.AfterFunc(batchDelay, b.flush)
		}
		b.timer.Reset(batchDelay)
	}
	// Only the last packet of a batch may be shorter than the others.
	b.out = append(b.out, packet...)
	if len(packet) < b.outSize || len(b.out)+b.outSize > min(maxBatch, maxSegments*b.outSize) {
		b.flushLocked()
	}
	return len(packet), nil
}

func (b *batcher) flush() {
	b.sendMu.Lock()
	defer b.sendMu.Unlock()
	b.flushLocked()
}

// flushLocked reports no error: to the layers above, that is a lost packet.
func (b *batcher) flushLocked() {
	out := b.out
	b.out = out[:0]
	if len(out) == 0 {
		return
	}
	b.timer.Stop()
	if len(out) > b.outSize {
		_, _, err := b.conn.WriteMsgUDPAddrPort(out, segmentOption(b.outSize), b.outTo)
		b.refused = errors.Is(err, unix.EIO) || errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EMSGSIZE)
		if !b.refused {
			return
		}
	}
	for ; len(out) > 0; out = out[min(b.outSize, len(out)):] {
		_, _ = b.conn.WriteToUDPAddrPort(out[:min(b.outSize, len(out))], b.outTo)
	}
}

func segmentOption(size int) []byte {
	header := unix.Cmsghdr{Level: unix.SOL_UDP, Type: unix.UDP_SEGMENT}
	header.SetLen(unix.CmsgLen(2))
	option := make([]byte, unix.CmsgSpace(2))
	_, _ = binary.Encode(option, binary.NativeEndian, &header) // It fits by construction.
	binary.NativeEndian.PutUint16(option[unix.CmsgLen(0):], uint16(size))
	return option
}

// newBatcher asks whether the kernel knows the option: an old one would ignore
// it, and send a whole batch as one datagram.
func newBatcher(conn *net.UDPConn) *batcher {
	b := &batcher{conn: conn}
	b.refused = !b.setOption(unix.UDP_SEGMENT, 0)
	return b
}

func (b *batcher) setOption(name, value int) (ok bool) {
	raw, err := b.conn.SyscallConn()
	if err == nil {
		_ = raw.Control(func(fd uintptr) { ok = unix.SetsockoptInt(int(fd), unix.SOL_UDP, name, value) == nil })
	}
	return ok
}

func (b *batcher) read(packet []byte) (int, netip.AddrPort, error) {
	b.recvMu.Lock()
	defer b.recvMu.Unlock()
	if b.in == nil {
		n, from, err := b.conn.ReadFromUDPAddrPort(packet)
		if n >= fullPacket {
			b.fullReceived++
			if b.fullReceived == bulkAfter && b.setOption(unix.UDP_GRO, 1) {
				b.in, b.control = make([]byte, 64<<10), make([]byte, controlSpace)
			}
		}
		return n, from, err
	}
	if len(b.unread) == 0 {
		n, controlSize, _, from, err := b.conn.ReadMsgUDPAddrPort(b.in, b.control)
		if err != nil {
			return 0, from, err
		}
		b.unread, b.inSize, b.inFrom = b.in[:n], segmentSize(b.control[:controlSize], n), from
	}
	size := min(b.inSize, len(b.unread))
	n := copy(packet, b.unread[:size])
	b.unread = b.unread[size:]
	return n, b.inFrom, nil
}

// buffered reports whether read would return without asking the kernel.
func (b *batcher) buffered() bool {
	b.recvMu.Lock()
	defer b.recvMu.Unlock()
	return len(b.unread) > 0
}

// segmentSize returns the size of the packets that the kernel has joined, or whole if it has not.
func segmentSize(control []byte, whole int) int {
	for len(control) > 0 {
		header, body, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			break
		}
		if header.Level == unix.SOL_UDP && header.Type == unix.UDP_GRO && len(body) >= 4 {
			return max(1, int(binary.NativeEndian.Uint32(body)))
		}
		control = rest
	}
	return whole
}
