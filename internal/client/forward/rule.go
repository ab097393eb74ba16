package forward

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Rule leads from a port of this machine's loopback to one of the worker's.
type Rule struct {
	// Local is 0 for any free port.
	Local uint16
	// Chosen says that the user named Local, so that no other port will do.
	Chosen bool
	Remote room.Port
}

var localPart = regexp.MustCompile(`^(\d+):(.*)$`)

// ParseRules reads words of the form [LOCAL:][HOST:]PORT.
func ParseRules(words []string) ([]Rule, error) {
	if len(words) > maxRules {
		return nil, fault.New(fault.Usage, "one command forwards at most %d ports", maxRules)
	}
	var rules []Rule
	for _, word := range words {
		rule, err := parseRule(strings.TrimSpace(word))
		if err != nil {
			return nil, fault.New(fault.Usage, "%w", err).Hint("write [LOCAL:][HOST:]PORT, as in 6006, 16006:6006 or node7:8888")
		}
		rules = append(rules, rule)
	}
	return rules, nil
}

func parseRule(word string) (Rule, error) {
	parts := localPart.FindStringSubmatch(word)
	if parts == nil {
		remote, err := room.ParsePort(word)
		return Rule{Local: remote.Number, Remote: remote}, err
	}
	local, err := strconv.ParseUint(parts[1], 10, 16)
	if err != nil {
		return Rule{}, fmt.Errorf("%.20q is not a port from 0 to 65535", parts[1])
	}
	remote, err := room.ParsePort(parts[2])
	return Rule{Local: uint16(local), Chosen: true, Remote: remote}, err
}

// Listener is an open local port.
type Listener struct {
	*net.TCPListener
	Rule
	// Displaced is why the listener is not at the rule's port, or nil.
	Displaced error
}

// Listen opens a port for each rule, or else none.
func Listen(rules []Rule) ([]Listener, error) {
	var listeners []Listener
	for _, rule := range rules {
		l := Listener{Rule: rule}
		var err error
		l.TCPListener, err = listenOnLoopback(rule.Local)
		if err != nil && !rule.Chosen {
			l.Displaced = err
			l.TCPListener, err = listenOnLoopback(0)
		}
		if err != nil {
			closeAll(listeners)
			return nil, fault.New(fault.Failed, "%w", err).
				Hint("name another local port, or take any free one with 0:%s", rule.Remote)
		}
		listeners = append(listeners, l)
	}
	return listeners, nil
}

func listenOnLoopback(port uint16) (*net.TCPListener, error) {
	return net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(port)})
}

func closeAll(listeners []Listener) {
	for _, l := range listeners {
		_ = l.Close()
	}
}

// URL is the link for a browser, if the port serves HTTP.
func (l Listener) URL() string { return "http://" + l.Addr().String() + "/" }
