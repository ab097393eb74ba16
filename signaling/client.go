package signaling

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
)

// Client is one registration at a relay. Its methods are safe for concurrent use.
type Client struct {
	relay Endpoint
	ws    *websocket.Conn

	// These do not change once Dial has returned.
	id, room, userID string
	peers            []Peer
	features         []string

	token   atomic.Pointer[string]
	servers atomic.Pointer[Message] // the latest that carried ICE servers
	signals chan Signal

	discovering sync.Mutex
	lists       chan listReply

	done  <-chan struct{}
	cause func() error
	fail  context.CancelCauseFunc
	loops sync.WaitGroup
}

type listReply struct {
	page *Message
	err  error
}

func newClient(relay Endpoint, ws *websocket.Conn) *Client {
	ws.SetReadLimit(maxIncoming)
	return &Client{relay: relay, ws: ws, signals: make(chan Signal, signalBacklog), lists: make(chan listReply, 1)}
}

// ID returns the peer id that the relay gave.
func (c *Client) ID() string { return c.id }

// Peers returns the result of Registration.Discover.
func (c *Client) Peers() []Peer { return c.peers }

// ICEServers returns the STUN and TURN servers that the relay offers. Our relay
// renews their credentials in good time, so ask anew for each connection.
func (c *Client) ICEServers() []ICEServer {
	if m := c.servers.Load(); m != nil {
		return slices.Clone(m.ICEServers)
	}
	return nil
}

// Tunnel returns the TURN server behind Endpoint.DialTURN, if the relay has one.
// Its URL names TunnelAddress.
func (c *Client) Tunnel() (ICEServer, bool) {
	m := c.servers.Load()
	if m == nil || m.Tunnel == nil {
		return ICEServer{}, false
	}
	server := *m.Tunnel
	server.URLs = []string{"turn:" + TunnelAddress + "?transport=tcp"}
	return server, true
}

// Discover lists the other peers of the room that match. Our relay puts free
// workers first.
func (c *Client) Discover(ctx context.Context, filters Filters) ([]Peer, error) {
	c.discovering.Lock()
	defer c.discovering.Unlock()
	fetch := func(after string) (*Message, error) { return c.fetchPage(ctx, filters, after) }
	first, err := fetch("")
	if err != nil {
		return nil, err
	}
	return collectPages(ctx, first, fetch)
}

// fetchPage needs c.discovering.
func (c *Client) fetchPage(ctx context.Context, filters Filters, after string) (*Message, error) {
	select {
	case <-c.lists: // the answer to a call that gave up
	default:
	}
	if err := c.send(ctx, discovery(c.id, c.room, filters, after)); err != nil {
		return nil, err
	}
	select {
	case reply := <-c.lists:
		return reply.page, reply.err
	case <-c.done:
		return nil, c.cause()
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(replyTimeout):
		return nil, errors.New("the relay did not answer a discovery")
	}
}

// UpdateMetadata merges m into what the peer advertises. It waits for no reply.
func (c *Client) UpdateMetadata(ctx context.Context, m Metadata) error {
	return c.send(ctx, Message{Type: TypeUpdateMetadata, PeerID: c.id, Metadata: &m})
}

// Send passes s on to s.Peer. If the relay cannot, Recv returns a TypeError signal.
func (c *Client) Send(ctx context.Context, s Signal) error {
	return c.send(ctx, Message{
		Type: s.Type, Sender: c.id, Target: s.Peer, Session: s.Session,
		SDP: s.SDP, Trickle: s.Trickle, Candidate: s.Candidate,
	})
}

// Recv returns the next signal. It fails when ctx ends, which loses nothing, or
// when the socket has ended and all that came before was received.
func (c *Client) Recv(ctx context.Context) (Signal, error) {
	select {
	case s := <-c.signals:
		return s, nil
	case <-ctx.Done():
		return Signal{}, ctx.Err()
	case <-c.done:
	}
	select {
	case s := <-c.signals:
		return s, nil
	default:
		return Signal{}, c.cause()
	}
}

// Done is closed when the socket has ended, or has gone silent for about 20 s.
func (c *Client) Done() <-chan struct{} { return c.done }

// Err returns why Done was closed, or nil.
func (c *Client) Err() error { return c.cause() }

// Close leaves the room. It does not wait for the relay.
func (c *Client) Close() error {
	c.fail(net.ErrClosed)
	c.loops.Wait()
	return nil
}

func (c *Client) start(ctx context.Context) {
	ctx, c.fail = context.WithCancelCause(ctx)
	c.done, c.cause = ctx.Done(), func() error { return context.Cause(ctx) }
	c.loops.Go(func() {
		c.fail(c.receive(ctx))
		_ = c.ws.CloseNow()
	})
	c.loops.Go(func() { c.fail(every(ctx, pingInterval, c.ping)) })
	c.loops.Go(func() { c.fail(every(ctx, renewInterval, c.renew)) })
}

func (c *Client) receive(ctx context.Context) error {
	for {
		m, err := c.read(ctx)
		if err != nil {
			return fmt.Errorf("lost the relay: %w", err)
		}
		refused := refusal(m)
		switch {
		case refused != nil && refused.Is(ErrUnauthorized) && m.Target == "":
			return refused
		case m.Type == TypeICEServers:
			c.servers.Store(m)
		case m.Type == TypePeerList:
			c.answerDiscovery(listReply{page: m})
		case refused != nil && m.Target == "":
			// It names no signal, so it may be the answer that Discover waits for.
			c.answerDiscovery(listReply{err: refused})
		}
		if signal, ok := signalOf(m); ok {
			select {
			case c.signals <- signal:
			case <-ctx.Done():
			}
		}
	}
}

func (c *Client) answerDiscovery(reply listReply) {
	select {
	case c.lists <- reply:
	default:
	}
}

func signalOf(m *Message) (Signal, bool) {
	switch m.Type {
	case TypeOffer, TypeAnswer, TypeCandidate, TypeQuit:
		return Signal{Type: m.Type, Peer: m.Sender, Session: m.Session, SDP: m.SDP, Trickle: m.Trickle, Candidate: m.Candidate}, true
	case TypeError:
		return Signal{Type: TypeError, Peer: m.Target, Session: m.Session, Err: refusal(m)}, true
	}
	return Signal{}, false
}

func every(ctx context.Context, interval time.Duration, step func(context.Context) error) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
		if err := step(ctx); err != nil {
			return err
		}
	}
}

func (c *Client) ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	if c.ws.Ping(ctx) != nil && ctx.Err() != nil {
		return errors.New("lost the relay: it stopped answering pings")
	}
	return nil // For any other failure the reader has the better explanation.
}

func (c *Client) renew(ctx context.Context) error {
	// Without a new token the old one holds until the relay says otherwise.
	if token, err := c.relay.token(ctx); err == nil {
		return c.identify(token)
	}
	return nil
}

// identify presents token, unless it is empty or the one in use.
func (c *Client) identify(token string) error {
	if old := c.token.Swap(&token); token == "" || (old != nil && *old == token) {
		return nil
	}
	return c.write(&Message{Type: TypeIdentify, Token: token})
}

func (c *Client) send(ctx context.Context, m Message) error {
	if err := errors.Join(ctx.Err(), c.cause()); err != nil {
		return err
	}
	return c.write(&m)
}

// write takes no context: a cancelled write would end the socket for every user of it.
func (c *Client) write(m *Message) error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), replyTimeout)
	defer cancel()
	if err := c.ws.Write(ctx, websocket.MessageText, data); err != nil {
		return fmt.Errorf("lost the relay: %w", err)
	}
	return nil
}

// read returns the next well-formed message. Others are skipped, since any peer
// of the room can make the relay forward one.
func (c *Client) read(ctx context.Context) (*Message, error) {
	for {
		_, data, err := c.ws.Read(ctx)
		if err != nil {
			return nil, err
		}
		if m := new(Message); json.Unmarshal(data, m) == nil {
			return m, nil
		}
	}
}
