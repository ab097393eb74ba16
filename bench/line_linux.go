package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
)

// link describes the network between the two hosts. The zero value is veth.
type link struct {
	rtt time.Duration
	// loss is the share of packets that each direction drops.
	loss          float64
	bitsPerSecond float64
}

// packetsInFlight is far more than any row keeps on the line.
const packetsInFlight = 1 << 15

// tunHost returns a host whose packets come out of the file.
func tunHost(lab *netlab.Lab) (h *netlab.Host, tun *os.File, err error) {
	if h, err = lab.Isolated(); err != nil {
		return nil, nil, err
	}
	err = h.Do(func() error {
		request, err := unix.NewIfreq(netlab.Device)
		if err != nil {
			return err
		}
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
		fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
		if err != nil {
			return err
		}
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
		tun = os.NewFile(uintptr(fd), "tun") // Only now can it be polled.
		return err
	})
	if err == nil {
		err = h.Renumber()
	}
	if err == nil {
		err = h.IP("link set " + netlab.Device + " txqueuelen 10000")
	}
	return h, tun, err
}

// carry moves packets one way until from is closed. A capped link queues one
// round trip's worth, as a router would, and drops the rest.
func (l link) carry(from, to *os.File) {
	type packet struct {
		data []byte
		due  time.Time
	}
	line := make(chan packet, packetsInFlight)
	defer close(line)
	go func() {
		for p := range line {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.data) // A failure is one more lost packet.
		}
	}()
	var free time.Time // when the link has sent all that is queued
	for buf := make([]byte, 2048); ; {
		n, err := from.Read(buf)
		if err != nil {
			return
		}
		now := time.Now()
		if rand.Float64() < l.loss || free.Sub(now) > l.rtt {
			continue
		}
		if free.Before(now) {
			free = now
		}
		if l.bitsPerSecond > 0 {
			free = free.Add(time.Duration(float64(8*n) / l.bitsPerSecond * float64(time.Second)))
		}
		line <- packet{bytes.Clone(buf[:n]), free.Add(l.rtt / 2)}
	}
}
