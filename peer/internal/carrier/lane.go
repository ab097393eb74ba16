package carrier

import (
	"encoding/binary"
	"errors"
	"io"
	"time"

	pool "github.com/libp2p/go-buffer-pool"
)

// Lane is one encrypted connection of a carrier, from [Direct] or [Relayed].
type Lane interface {
	io.ReadWriteCloser
	SetReadDeadline(time.Time) error
	direct() bool
}

// header starts each segment on a lane.
type header struct {
	// width is how many lanes the client wants used. The worker sends 0.
	width int
	size  int
	// number orders the segments of all lanes. It means nothing if size is 0.
	number uint64
	// received acknowledges the bytes that have arrived on this lane.
	received uint64
}

const headerSize = 20

func (h header) put(buf []byte) {
	binary.BigEndian.PutUint32(buf, uint32(h.width<<24|h.size))
	binary.BigEndian.PutUint64(buf[4:], h.number)
	binary.BigEndian.PutUint64(buf[12:], h.received)
}

func parseHeader(buf []byte) header {
	return header{
		width:    int(buf[0]),
		size:     int(binary.BigEndian.Uint32(buf) & (1<<24 - 1)),
		number:   binary.BigEndian.Uint64(buf[4:]),
		received: binary.BigEndian.Uint64(buf[12:]),
	}
}

var errBadSegment = errors.New("the other side sent a malformed segment")

// lane is a Lane in a bond. The bond's lock guards its counts.
type lane struct {
	Lane
	wake chan struct{}

	flight flight
	// received bytes have arrived, and reported of them have been acknowledged.
	received, reported uint64
	// pulseDue says that a segment must go out, even an empty one.
	pulseDue bool
}

func (l *lane) nudge() { notify(l.wake) }

// sendOn writes whatever the bond has for this lane, until either fails.
func (b *bond) sendOn(l *lane) error {
	pulse := time.NewTicker(pulseEvery)
	defer pulse.Stop()
	due := false
	for {
		if segment := b.nextSegment(l, due); segment != nil {
			due = false
			_, err := l.Write(segment)
			pool.Put(segment)
			if err != nil {
				return err
			}
			continue
		}
		select {
		case <-l.wake:
		case <-pulse.C:
			due = true
		case <-b.life.Done():
			return nil
		}
	}
}

// receiveOn hands the lane's segments to the bond, until either fails.
func (b *bond) receiveOn(l *lane) error {
	buf := make([]byte, headerSize)
	for {
		_ = l.SetReadDeadline(time.Now().Add(maxSilence))
		if _, err := io.ReadFull(l, buf); err != nil {
			return err
		}
		h := parseHeader(buf)
		if h.size > maxSegment {
			return errBadSegment
		}
		data := pool.Get(h.size)
		if _, err := io.ReadFull(l, data); err != nil {
			return err
		}
		if err := b.arrived(l, h, data); err != nil {
			return err
		}
	}
}
