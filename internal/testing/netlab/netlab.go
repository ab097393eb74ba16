// Package netlab builds small networks out of Linux network namespaces, for
// tests and the benchmark. It needs root, iproute2, nsenter and nftables.
//
// No namespace has a route to the machine's own network. None has a name
// either: they end with the processes in them, so a killed test leaves nothing.
package netlab

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
)

// Device is the name of every host's one interface besides loopback.
const Device = "eth0"

// Lab is a set of hosts. Its methods are not safe for concurrent use.
type Lab struct {
	bridge *Host
	hosts  []*Host
}

// New returns a lab with a switch and no hosts.
func New() (*Lab, error) {
	l := &Lab{}
	var err error
	if l.bridge, err = l.Isolated(); err == nil {
		err = l.bridge.IP("link add br0 type bridge", "link set br0 up")
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Close lets go of the namespaces. Processes in them are the caller's to end.
func (l *Lab) Close() {
	for _, h := range l.hosts {
		_ = h.namespace.Close()
	}
}

// Isolated returns a host that has only loopback.
func (l *Lab) Isolated() (*Host, error) {
	namespace, err := newNamespace()
	if err != nil {
		return nil, fmt.Errorf("making a network namespace: %w", err)
	}
	h := &Host{namespace: namespace, bridge: l.bridge, number: len(l.hosts)}
	l.hosts = append(l.hosts, h)
	return h, h.IP("link set lo up")
}

// Host returns a new host, joined to the switch by a veth pair.
func (l *Lab) Host() (*Host, error) {
	h, err := l.Isolated()
	if err != nil {
		return nil, err
	}
	port := fmt.Sprintf("port%d", h.number)
	addPair := "link add " + port + " type veth peer name " + Device + " netns " + h.path()
	if err := l.bridge.IP(addPair, "link set "+port+" master br0 up"); err != nil {
		return nil, err
	}
	return h, h.Renumber()
}

// Host is one network namespace.
type Host struct {
	// Addr is the IPv4 address of Device.
	Addr string

	namespace *os.File
	bridge    *Host
	number    int
	moved     bool
}

func (h *Host) path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), h.namespace.Fd()) }

// Renumber gives Device an address other than the one it has, as a move to
// another Wi-Fi network does.
func (h *Host) Renumber() error {
	last := h.number
	h.moved = h.Addr != "" && !h.moved
	if h.moved {
		last += 128
	}
	h.Addr = fmt.Sprintf("192.0.2.%d", last)
	return h.IP(
		"link set "+Device+" addrgenmode none",
		"addr flush dev "+Device,
		"addr add "+h.Addr+"/24 dev "+Device,
		"link set "+Device+" up",
	)
}

// Command returns a command that runs in the host. Its process is the program
// itself, so signals reach it.
func (h *Host) Command(ctx context.Context, program string, args ...string) *exec.Cmd {
	return exec.CommandContext(ctx, "nsenter", append([]string{"--net=" + h.path(), "--", program}, args...)...)
}

// IP runs ip(8) commands in the host.
func (h *Host) IP(commands ...string) error {
	return h.script(strings.Join(commands, "\n"), "ip", "-batch", "-")
}

func (h *Host) script(input, program string, args ...string) error {
	if _, err := exec.LookPath(program); err != nil {
		program = "/usr/sbin/" + program
	}
	cmd := h.Command(context.Background(), program, args...)
	cmd.Stdin = strings.NewReader(input + "\n")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s %q: %w: %s", program, input, err, out)
	}
	return nil
}

// Drop makes the host lose each packet that arrives on Device and matches one of
// the nftables expressions. It replaces the earlier rules; none heals the host.
func (h *Host) Drop(matches ...string) error { return h.filter(matches, nil) }

// DropAll cuts the host off, in both directions.
func (h *Host) DropAll() error { return h.filter([]string{""}, []string{""}) }

// DropUDP blocks UDP, in both directions.
func (h *Host) DropUDP() error {
	udp := []string{"ip protocol udp"}
	return h.filter(udp, udp)
}

// Heal lets everything through again.
func (h *Host) Heal() error { return h.filter(nil, nil) }

// filter drops in the switch, so that a sender gets no error, as with a firewall elsewhere.
func (h *Host) filter(in, out []string) error {
	table := fmt.Sprintf("table bridge host%d", h.number)
	rules := ""
	for direction, matches := range map[string][]string{"oifname": in, "iifname": out} {
		for _, match := range matches {
			rules += fmt.Sprintf("%s port%d ether type ip %s drop\n", direction, h.number, match)
		}
	}
	chain := "chain pass { type filter hook forward priority 0;\n" + rules + "}"
	return h.bridge.script(table+"\ndelete "+table+"\n"+table+" {\n"+chain+"\n}", "nft", "-f", "-")
}

// Listen listens for TCP in the host, from this process.
func (h *Host) Listen(address string) (l net.Listener, err error) {
	err = h.Do(func() error {
		l, err = new(net.ListenConfig).Listen(context.Background(), "tcp4", address)
		return err
	})
	return l, err
}

// DialContext connects from the host to an address in numbers.
func (h *Host) DialContext(ctx context.Context, network, address string) (conn net.Conn, err error) {
	err = h.Do(func() error {
		conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return err
	})
	return conn, err
}
