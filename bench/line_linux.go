package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	pool "github.com/libp2p/go-buffer-pool"
	"golang.org/x/sys/unix"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
)

// link describes the network between the laptop and the far side. The zero value is veth.
type link struct {
	rtt time.Duration
	// loss is the share of packets that each direction drops.
	loss          float64
	bitsPerSecond float64
	// noUDP puts the worker behind a firewall, and the relay and a jump host in front of it.
	noUDP bool
}

func (l link) String() string {
	text := "veth"
	switch {
	case l.bitsPerSecond > 0:
		text = fmt.Sprintf("%g Mbit/s", l.bitsPerSecond/1e6)
	case l.loss > 0:
		text = fmt.Sprintf("%d ms, %g%% loss", l.rtt.Milliseconds(), 100*l.loss)
	case l.rtt > 0:
		text = fmt.Sprintf("%d ms", l.rtt.Milliseconds())
	}
	if l.noUDP {
		return text + ", no UDP"
	}
	return text
}

func (l link) withoutUDP() link {
	l.noUDP = true
	return l
}

const (
	// packetsInFlight is far more than any row keeps on the line.
	packetsInFlight = 1 << 15
	// virtioHeader comes before each packet, and says how a batch is to be cut.
	virtioHeader = 10
	maxPacket    = virtioHeader + 64<<10
)

// offloads lets the kernel hand over up to 64 KiB of a flow at once, as it does to veth and to
// a network card. A system call for each packet would use up the cores at about 110 MB/s.
// A link that drops or paces packets must see each of them.
func (l link) offloads() int {
	if l.loss > 0 || l.bitsPerSecond > 0 {
		return 0
	}
	return unix.TUN_F_CSUM | unix.TUN_F_TSO4 | unix.TUN_F_TSO6 | unix.TUN_F_USO4 | unix.TUN_F_USO6
}

// addTun gives a host a device whose packets come out of the file.
func (l link) addTun(h *netlab.Host, device string) (tun *os.File, err error) {
	err = h.Do(func() error {
		request, err := unix.NewIfreq(device)
		if err != nil {
			return err
		}
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
		fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
		if err != nil {
			return err
		}
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
		if err == nil {
			err = unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, l.offloads())
		}
		tun = os.NewFile(uintptr(fd), "tun") // Only now can it be polled.
		return err
	})
	if err == nil {
		err = h.IP("link set " + device + " txqueuelen 10000")
	}
	return tun, err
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
			pool.Put(p.data)
		}
	}()
	var free time.Time // when the link has sent all that is queued
	buf := make([]byte, maxPacket)
	for {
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
			free = free.Add(time.Duration(float64(8*(n-virtioHeader)) / l.bitsPerSecond * float64(time.Second)))
		}
		data := pool.Get(n)
		copy(data, buf)
		line <- packet{data, free.Add(l.rtt / 2)}
	}
}
