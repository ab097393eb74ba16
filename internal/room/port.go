package room

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// StreamPort opens with a Port. An empty reply follows once the worker has connected, and then the bytes of both sides.
const StreamPort = "port"

// FeaturePorts says that a worker knows [StreamPort], and lists in [Worker.Ports] what it allows.
const FeaturePorts = "ports"

// Loopback is the host that stands for the worker's 127.0.0.1 and ::1. It is never looked up.
const Loopback = "localhost"

// Port is a TCP port as the worker sees it.
type Port struct {
	Host   string `json:"host"`
	Number uint16 `json:"port"`
}

var hostName = regexp.MustCompile(`^\w[\w.-]{0,252}$`)

// ParsePort reads [HOST:]PORT.
func ParsePort(text string) (Port, error) {
	text = strings.TrimSpace(text)
	host, digits := Loopback, text
	if strings.Contains(text, ":") {
		var err error
		if host, digits, err = net.SplitHostPort(text); err != nil {
			return Port{}, fmt.Errorf("%.60q is not [HOST:]PORT", text)
		}
	}
	number, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || number == 0 {
		return Port{}, fmt.Errorf("%.20q is not a port from 1 to 65535", digits)
	}
	if address, err := netip.ParseAddr(host); err == nil {
		host = address.Unmap().String()
	} else if hostName.MatchString(host) && strings.Trim(host, "0123456789.") != "" {
		host = strings.ToLower(host)
	} else {
		return Port{}, fmt.Errorf("%.60q is not a host's name or address", host)
	}
	return Port{Host: host, Number: uint16(number)}, nil
}

// String is the form that [ParsePort] reads.
func (p Port) String() string {
	number := strconv.Itoa(int(p.Number))
	if p.Host == Loopback {
		return number
	}
	return net.JoinHostPort(p.Host, number)
}

// Hosts returns the hosts to try, in order.
func (p Port) Hosts() []string {
	if cmp.Or(p.Host, Loopback) == Loopback {
		return []string{"127.0.0.1", "::1"}
	}
	return []string{p.Host}
}

// PermittedHosts returns those of the port's hosts that allowed names. It compares names, and looks none up.
func (p Port) PermittedHosts(allowed []Port) ([]string, error) {
	var hosts []string
	for _, host := range p.Hosts() {
		if slices.ContainsFunc(allowed, func(a Port) bool { return a.Number == p.Number && slices.Contains(a.Hosts(), host) }) {
			hosts = append(hosts, host)
		}
	}
	if len(hosts) == 0 {
		others := cmp.Or(ListPorts(allowed), "none")
		return nil, Errorf(CodeNotAllowed, "the worker does not allow the port %.280s; it allows %s", p, others).
			WithHint("start the worker with --allow-port %.280s", p)
	}
	return hosts, nil
}

// ListPorts joins ports for a person to read.
func ListPorts(ports []Port) string {
	var names []string
	for _, port := range ports {
		names = append(names, port.String())
	}
	return strings.Join(names, ", ")
}
