package main

import (
	"net"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// listenAddress takes a bare port for one on loopback.
func listenAddress(c *cli.Context, flag string) string {
	given := strings.TrimSpace(c.String(flag))
	if given != "" && strings.Trim(given, "0123456789") == "" {
		return "127.0.0.1:" + given
	}
	return given
}

func listenAsFlagged(c *cli.Context, flag string) (net.Listener, error) {
	return listenAt(c, flag, listenAddress(c, flag))
}

// listenAt names flag in its errors.
func listenAt(c *cli.Context, flag, address string) (net.Listener, error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, fault.New(fault.Usage, "--%s %q is not an address", flag, address).
			Hint("write it as HOST:PORT, or :PORT for all interfaces")
	}
	l, err := new(net.ListenConfig).Listen(c.Context, "tcp", address)
	if err != nil {
		return nil, fault.New(fault.Failed, "%w", err).Hint("choose another address with --%s HOST:PORT", flag)
	}
	return l, nil
}
