package peer

import (
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const loopback = "loopback"

// Network narrows or adds to what ICE uses. The zero value is every interface,
// any port, and the relay's own STUN and TURN.
type Network struct {
	// Interfaces has names of interfaces, or "loopback".
	Interfaces []string
	// PortMin and PortMax bound the local UDP ports. Each connection takes one
	// or two for each local address.
	PortMin, PortMax uint16
	// ICEServers are further servers, as [signaling.ParseICEServer] reads them.
	ICEServers []string
	// TCPOnly sends everything through the relay's HTTP port, and has a dialled worker do so too.
	TCPOnly bool
}

func (n Network) check() error {
	for _, text := range n.ICEServers {
		if _, err := signaling.ParseICEServer(text); err != nil {
			return err
		}
	}
	all, err := net.Interfaces()
	if err != nil || len(n.Interfaces) == 0 {
		return err
	}
	var names []string
	for _, i := range all {
		if n.uses(i.Name) {
			return nil
		}
		names = append(names, i.Name)
	}
	return fmt.Errorf("no network interface is named %s; this machine has %s",
		strings.Join(n.Interfaces, " or "), strings.Join(names, ", "))
}

func (n Network) uses(name string) bool {
	return len(n.Interfaces) == 0 || slices.Contains(n.Interfaces, name) ||
		(slices.Contains(n.Interfaces, loopback) && isLoopback(name))
}

func (n Network) loopbackOnly() bool {
	leadsOut := func(name string) bool { return name != loopback && !isLoopback(name) }
	return len(n.Interfaces) > 0 && !slices.ContainsFunc(n.Interfaces, leadsOut)
}

func isLoopback(name string) bool {
	i, err := net.InterfaceByName(name)
	return err == nil && i.Flags&net.FlagLoopback != 0
}
