package main

import (
	"os"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
)

// farDevice is the server's end of the delay line.
const farDevice = "far0"

// cubic ends a route. The machine's own default may be BBR, which the targets do not mean.
const cubic = " congctl cubic"

// wire builds the hosts. The link lies between the laptop and the server. With UDP the
// server is the node itself. Without, the node is a third host, close to the server.
func (s *site) wire(l link) error {
	lab, err := netlab.New()
	if err != nil {
		return err
	}
	s.later(lab.Close)
	if s.server, err = lab.Host(); err != nil {
		return err
	}
	s.node = s.server
	if l.noUDP {
		if s.node, err = lab.Host(); err != nil {
			return err
		}
		if err := s.node.DropUDP(); err != nil {
			return err
		}
	}
	if l.rtt == 0 {
		s.laptop, err = lab.Host()
	} else {
		err = s.wireFar(lab, l)
	}
	if err != nil {
		return err
	}
	for _, h := range []*netlab.Host{s.laptop, s.server, s.node} {
		if err := h.IP("route replace 192.0.2.0/24 dev " + netlab.Device + cubic); err != nil {
			return err
		}
	}
	return nil
}

func (s *site) wireFar(lab *netlab.Lab, l link) (err error) {
	if s.laptop, err = lab.Isolated(); err != nil {
		return err
	}
	var tuns []*os.File
	for h, device := range map[*netlab.Host]string{s.laptop: netlab.Device, s.server: farDevice} {
		tun, err := l.addTun(h, device)
		if err != nil {
			return err
		}
		s.later(func() { _ = tun.Close() })
		tuns = append(tuns, tun)
	}
	go l.carry(tuns[0], tuns[1])
	go l.carry(tuns[1], tuns[0])
	if err := s.laptop.Renumber(); err != nil {
		return err
	}
	return s.server.IP(
		"link set "+farDevice+" addrgenmode none",
		"link set "+farDevice+" up",
		"route add "+s.laptop.Addr+" dev "+farDevice+" src "+s.server.Addr+cubic,
	)
}
