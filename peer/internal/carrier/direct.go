package carrier

import (
	"context"
	"crypto/tls"
	"os"
	"sync"

	"github.com/quic-go/quic-go"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/udp"
)

var quicConfig = &quic.Config{
	HandshakeIdleTimeout: directTimeout,
	MaxIdleTimeout:       maxSilence,
	// The smallest size passes wherever the data channel does. Larger ones are then tried.
	InitialPacketSize: 1200,
	// A lane is always read, so its window costs memory only behind a lost packet.
	InitialStreamReceiveWindow:     maxWindow,
	MaxStreamReceiveWindow:         maxWindow,
	InitialConnectionReceiveWindow: maxWindow,
	MaxConnectionReceiveWindow:     maxWindow,
	MaxIncomingStreams:             1,
	MaxIncomingUniStreams:          -1,
}

// quic-go prints to stderr when the system grants a smaller buffer than it asks for,
// which most do, and has no other switch for that.
var silenceQUIC = sync.OnceFunc(func() { _ = os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true") })

// Direct makes lanes on the UDP path that ICE chose. Each is a QUIC connection with one stream.
type Direct struct {
	socket    *udp.Shared
	transport *quic.Transport
	backlog   backlog
}

// NewDirect starts to read socket, until life ends.
func NewDirect(life context.Context, socket *udp.Shared) *Direct {
	silenceQUIC()
	d := &Direct{socket: socket, transport: &quic.Transport{Conn: socket, DisableVersionNegotiationPackets: true}}
	socket.BeforeRead = d.backlog.wait
	context.AfterFunc(life, func() { _ = d.transport.Close() })
	// A transport starts to read at its first use, and pion's packets wait for that.
	atOnce, cancel := context.WithCancel(life)
	cancel()
	_, _, _ = d.transport.ReadNonQUICPacket(atOnce, nil)
	return d
}

// Dial opens a lane to a side that listens.
func (d *Direct) Dial(ctx context.Context, config *tls.Config) (Lane, error) {
	ctx, cancel := context.WithTimeout(ctx, directTimeout)
	defer cancel()
	conn, err := d.transport.Dial(ctx, d.socket.Remote, config, quicConfig)
	if err != nil {
		return nil, err
	}
	d.backlog.track(conn)
	stream, err := conn.OpenStream()
	if err != nil {
		_ = conn.CloseWithError(0, "")
		return nil, err
	}
	return directLane{stream, conn}, nil
}

// Listen adds the lanes that the other side dials to c, until stop is called.
func (d *Direct) Listen(c *Carrier, config *tls.Config) (stop func(), err error) {
	listener, err := d.transport.Listen(config, quicConfig)
	if err != nil {
		return nil, err
	}
	stop = func() { _ = listener.Close() }
	go func() {
		defer stop()
		for range MaxDirectLanes {
			conn, err := listener.Accept(c.life)
			if err != nil {
				return
			}
			d.backlog.track(conn)
			go acceptLane(c, conn)
		}
	}()
	return stop, nil
}

func acceptLane(c *Carrier, conn *quic.Conn) {
	stream, err := conn.AcceptStream(c.life)
	if err != nil {
		_ = conn.CloseWithError(0, "")
		return
	}
	c.Add(directLane{stream, conn})
}

type directLane struct {
	*quic.Stream
	conn *quic.Conn
}

func (l directLane) Close() error { return l.conn.CloseWithError(0, "") }

func (directLane) direct() bool { return true }
