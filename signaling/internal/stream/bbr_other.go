//go:build !linux

package stream

import "net"

// preferBBR does nothing: only Linux lets a socket choose.
func preferBBR(net.Conn) {}
