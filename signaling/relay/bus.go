package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sleap-rtc/sleap-rtc/signaling/internal/stream"
)

// bus links this node to the others through NATS, which must be as trusted as
// the nodes themselves. Under its prefix the subjects are:
//
//	hello        every node, every second: its id and its key for TURN credentials
//	query.NODE   a query, with the answer as the reply
//	packet.NODE  a TURN packet for one of that node's allocations
//	join.NODE    a note for one of that node's ends of joins
type bus struct {
	server *Server
	conn   *nats.Conn
	prefix string
	stop   context.CancelFunc
	tasks  sync.WaitGroup

	// silent says that the last round trip to NATS failed.
	silent      atomic.Bool
	lastFailure atomic.Pointer[time.Time]
}

type hello struct {
	Node nodeID
	Key  []byte
}

func joinBus(ctx context.Context, s *Server) (*bus, error) {
	// Open nodes and nodes with accounts must not mix: the one would be a way into the other.
	b := &bus{server: s, prefix: "sleap-rtc.v1.open."}
	if s.config.Accounts != nil {
		b.prefix = "sleap-rtc.v1.accounts."
	}
	if err := b.connect(); err != nil {
		return nil, fmt.Errorf("cannot join NATS: %w", err)
	}
	s.bus.Store(b)
	if err := b.subscribe(); err != nil {
		b.conn.Close()
		return nil, fmt.Errorf("cannot subscribe on NATS: %w", err)
	}
	ctx, b.stop = context.WithCancel(ctx)
	b.tasks.Go(func() { b.announce(ctx) })
	b.tasks.Go(func() { b.watch(ctx) })
	select {
	case <-time.After(helloWait):
	case <-ctx.Done():
	}
	return b, nil
}

func (b *bus) connect() (err error) {
	// The URLs are checked here because NATS's error for a malformed one would quote its password.
	for text := range strings.SplitSeq(b.server.config.NATS, ",") {
		text = strings.TrimSpace(text)
		if !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		u, err := url.Parse(text)
		if err != nil || u.Hostname() == "" || (u.User == nil && strings.Contains(text, "@")) {
			return errors.New("write its URL as nats://[USER:PASSWORD@]HOST:PORT, with the password percent-encoded")
		}
	}
	log := b.server.log
	b.conn, err = nats.Connect(b.server.config.NATS,
		nats.Name("sleap-rtc relay"),
		nats.NoEcho(),
		nats.NoCallbacksAfterClientClose(),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(helloInterval/2),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectBufSize(-1), // What could not be sent at once is of no use later.
		nats.Timeout(nodeSilence),
		nats.FlusherTimeout(busTimeout),
		nats.PingInterval(nodeSilence),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("lost NATS", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS", "error", err) }),
	)
	return err
}

func (b *bus) subject(kind string, node nodeID) string {
	return b.prefix + kind + "." + strconv.FormatUint(uint64(node), 16)
}

func (b *bus) subscribe() error {
	self := b.server.nodes.self
	_, errQuery := b.conn.Subscribe(b.subject("query", self), b.onQuery)
	_, errPacket := b.conn.Subscribe(b.subject("packet", self), func(m *nats.Msg) { b.server.allocations.receive(m.Data) })
	_, errJoin := b.conn.Subscribe(b.subject("join", self), func(m *nats.Msg) { b.server.joins.receive(m.Data) })
	_, errHello := b.conn.Subscribe(b.prefix+"hello", b.onHello)
	return errors.Join(errQuery, errPacket, errJoin, errHello, b.conn.FlushTimeout(nodeSilence))
}

func (b *bus) announce(ctx context.Context) {
	ticker := time.NewTicker(helloInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		b.sayHello()
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

func (b *bus) sayHello() {
	_ = b.conn.Publish(b.prefix+"hello", encode(hello{Node: b.server.nodes.self, Key: b.server.nodes.key}))
}

func (b *bus) onHello(m *nats.Msg) {
	var h hello
	if json.Unmarshal(m.Data, &h) != nil {
		return
	}
	isNew := b.server.nodes.hear(h.Node, h.Key)
	if isNew {
		b.server.log.Info("another node is up", "node", h.Node.addr())
		b.sayHello()
	}
}

func (b *bus) onQuery(m *nats.Msg) {
	var q query
	if json.Unmarshal(m.Data, &q) == nil {
		_ = m.Respond(encode(b.server.execute(q)))
	}
}

func (b *bus) ask(ctx context.Context, node nodeID, q query) answer {
	ctx, cancel := context.WithTimeout(ctx, busTimeout)
	defer cancel()
	reply, err := b.conn.RequestWithContext(ctx, b.subject("query", node), encode(q))
	hasEnded := errors.Is(err, nats.ErrNoResponders)
	if hasEnded {
		b.server.nodes.lose(node)
	}
	var a answer
	if err != nil || json.Unmarshal(reply.Data, &a) != nil || slices.Contains(a.Entries, nil) {
		b.server.metrics.busFailures.Inc()
		return answer{unanswered: !hasEnded}
	}
	return a
}

func (b *bus) sendPacket(node nodeID, packet []byte) {
	_ = b.conn.Publish(b.subject("packet", node), packet) // The peers resend what is lost.
}

func (b *bus) sendNote(node nodeID, note joinNote) error {
	buffer, _ := noteBuffers.Get().(*[noteHeader + stream.MaxMessage]byte)
	defer noteBuffers.Put(buffer)
	return b.conn.Publish(b.subject("join", node), note.appendTo(buffer[:0]))
}

func (b *bus) leave() {
	b.stop()
	b.tasks.Wait()
	b.conn.Close()
}
