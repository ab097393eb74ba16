package nn

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// socket is a bound ZMQ socket on a free loopback port. It uses the library's
// connections and not its sockets, which cannot tell when the last message of a
// peer that has exited is in, and which one silent peer can block.
type socket struct {
	listener *net.TCPListener
	kind     zmq4.SocketType
	serve    func(context.Context, *zmq4.Conn)
	hangUp   context.CancelFunc
	done     chan struct{}
}

// bind calls serve for each peer that connects. The connection fails when serve's context ends.
func bind(kind zmq4.SocketType, serve func(context.Context, *zmq4.Conn)) (*socket, error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	s := &socket{listener: listener, kind: kind, serve: serve, hangUp: cancel, done: make(chan struct{})}
	go s.accept(ctx)
	return s, nil
}

func (s *socket) port() int { return s.listener.Addr().(*net.TCPAddr).Port }

func (s *socket) accept(ctx context.Context) {
	defer close(s.done)
	var peers sync.WaitGroup
	defer peers.Wait()
	slots := make(chan struct{}, maxPeers)
	for {
		conn, err := s.listener.Accept()
		if err != nil {
			return
		}
		select {
		case slots <- struct{}{}:
			peers.Go(func() {
				defer func() { <-slots }()
				s.greet(ctx, conn)
			})
		default:
			_ = conn.Close()
		}
	}
}

func (s *socket) greet(ctx context.Context, conn net.Conn) {
	// Any user of the machine can connect, and the library panics on some bad frames.
	defer func() { _ = recover() }()
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(handshakeTimeout))
	const greetingSize = 64
	bounded := &boundedFrames{Conn: conn, in: bufio.NewReader(conn), left: greetingSize}
	peer, err := zmq4.Open(bounded, null.Security(), s.kind, nil, true, func(*zmq4.Conn) {})
	if err == nil {
		_ = conn.SetDeadline(time.Time{})
		s.serve(ctx, peer)
	}
}

// close waits up to patience for the peers to be done, and then for serve to return.
func (s *socket) close(patience time.Duration) {
	_ = s.listener.Close()
	select {
	case <-s.done:
	case <-time.After(patience):
	}
	s.hangUp()
	<-s.done
}

// boundedFrames refuses a ZMTP message that is large or has several parts. The
// library would allocate whatever size a frame claims.
type boundedFrames struct {
	net.Conn
	in   *bufio.Reader
	left uint64 // bytes before the next frame
}

func (b *boundedFrames) Read(p []byte) (int, error) {
	if b.left == 0 {
		if err := b.checkFrame(); err != nil {
			return 0, err
		}
	}
	n, err := b.in.Read(p[:min(uint64(len(p)), b.left)])
	b.left -= uint64(n)
	return n, err
}

func (b *boundedFrames) checkFrame() error {
	const moreFlag, longFlag, shortHead, longHead = 1, 2, 2, 9
	head, err := b.in.Peek(shortHead)
	if err != nil {
		return err
	}
	size := uint64(head[1])
	if head[0]&longFlag != 0 {
		if head, err = b.in.Peek(longHead); err != nil {
			return err
		}
		size = binary.BigEndian.Uint64(head[1:])
	}
	if head[0]&moreFlag != 0 || size > sleap.MaxMessage {
		return errors.New("not a message of sleap-nn")
	}
	b.left = uint64(len(head)) + size
	return nil
}

// subscribe returns a SUB socket's serve. It passes on every message.
func subscribe(receive func(message []byte)) func(context.Context, *zmq4.Conn) {
	return func(_ context.Context, peer *zmq4.Conn) {
		everything := zmq4.NewMsg([]byte{1})
		if err := peer.SendMsg(everything); err != nil {
			return
		}
		for {
			msg, err := peer.RecvMsg()
			if err != nil {
				return
			}
			receive(msg.Bytes())
		}
	}
}

// stopCommand is all that is ever sent to the trainer, which would build any
// Python object that a message describes.
const stopCommand = `{"command":"stop"}`

// publishStop returns a PUB socket's serve. Once stop is closed it repeats the
// command, which a subscriber drops until it has subscribed.
func publishStop(stop <-chan struct{}) func(context.Context, *zmq4.Conn) {
	return func(ctx context.Context, peer *zmq4.Conn) {
		select {
		case <-stop:
		case <-ctx.Done():
		}
		for ctx.Err() == nil && peer.SendMsg(zmq4.NewMsgString(stopCommand)) == nil {
			select {
			case <-time.After(stopEvery):
			case <-ctx.Done():
			}
		}
	}
}
