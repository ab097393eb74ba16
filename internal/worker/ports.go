package worker

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"strconv"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// portService connects streams to the TCP ports that the worker allows.
type portService struct {
	allowed []room.Port
	log     *slog.Logger
	// open holds a value for each connection.
	open chan struct{}
}

func newPortService(allowed []room.Port, log *slog.Logger) *portService {
	return &portService{allowed: allowed, log: log, open: make(chan struct{}, maxForwarded)}
}

func (p *portService) streamTypes() map[string]streamType {
	return map[string]streamType{room.StreamPort: {serve: opened(p.forward)}}
}

func (p *portService) describe(w *room.Welcome) {
	w.Worker.Ports = p.allowed
	w.Worker.Features = append(w.Worker.Features, room.FeaturePorts)
}

func (p *portService) forward(ctx context.Context, port room.Port, stream room.Stream) error {
	hosts, err := port.PermittedHosts(p.allowed)
	if err != nil {
		return err
	}
	select {
	case p.open <- struct{}{}:
		defer func() { <-p.open }()
	default:
		return room.Errorf(room.CodeBusy, "the worker already forwards %d connections", cap(p.open)).
			WithHint("close some, and try again")
	}
	conn, err := dialFirst(ctx, hosts, port.Number)
	if err != nil {
		return room.Errorf(room.CodeFailed, "the worker cannot connect to the port %s: %v", port, err).
			WithHint("start the program that listens there")
	}
	p.log.Debug("forwarding a connection", "port", port.String())
	if room.WriteFrame(stream, room.TypeReply, nil) != nil {
		room.Reset(conn)
		return nil
	}
	room.Splice(ctx, conn, stream)
	return nil
}

// dialFirst returns a connection to the first host that accepts one, or else why the first did not.
func dialFirst(ctx context.Context, hosts []string, port uint16) (*net.TCPConn, error) {
	dialer := net.Dialer{Timeout: portDialTimeout}
	var first error
	for _, host := range hosts {
		conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(int(port))))
		if err == nil {
			return conn.(*net.TCPConn), nil
		}
		first = cmp.Or(first, errors.Unwrap(err), err)
	}
	return nil, first
}
