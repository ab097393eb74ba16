package main

import (
	"fmt"
	"net"
	"sync/atomic"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"
)

// monitor is the trainer's two ZMQ sockets. Both connect; the supervisor binds.
type monitor struct {
	events *zmq4.Conn
	stop   atomic.Bool
}

// dial returns nil if nobody listens, which ZMQ does not mind.
func dial(port int, kind zmq4.SocketType) *zmq4.Conn {
	if port == 0 {
		return nil
	}
	conn, err := net.DialTCP("tcp4", nil, &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		return nil
	}
	return must(zmq4.Open(conn, null.Security(), kind, nil, false, func(*zmq4.Conn) {}))
}

func connect(publishPort, controllerPort int) *monitor {
	m := &monitor{events: dial(publishPort, zmq4.Pub)}
	if m.events != nil {
		// The real trainer takes long enough to start for the subscription to be in.
		must(m.events.RecvMsg())
	}
	if commands := dial(controllerPort, zmq4.Sub); commands != nil {
		check(commands.SendMsg(zmq4.NewMsg([]byte{1})))
		go m.listen(commands)
	}
	return m
}

// listen drops the first command, as a subscriber that joins late would.
func (m *monitor) listen(commands *zmq4.Conn) {
	for heard := false; ; heard = true {
		msg, err := commands.RecvMsg()
		if err != nil {
			return
		}
		if text := string(msg.Bytes()); text != `{"command":"stop"}` && text != `{"command": "stop"}` {
			raise("RuntimeError", "jsonpickle would have decoded %q", text)
		}
		m.stop.Store(heard)
	}
}

func (m *monitor) stopRequested() bool { return m.stop.Load() }

// publish sends an event. rest is the value of logs, and any further fields.
func (m *monitor) publish(event, rest string, args ...any) {
	if m.events != nil {
		_ = m.events.SendMsg(zmq4.NewMsgString(fmt.Sprintf(`{"what":"","event":%q,"logs":%s}`, event, fmt.Sprintf(rest, args...))))
	}
}
