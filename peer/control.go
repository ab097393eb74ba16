package peer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"sync"

	"github.com/pion/datachannel"
	"github.com/pion/webrtc/v4"
)

// controlLabel names the second data channel, on which the two sides agree on their streams.
// It shares the first one's DTLS connection, and is read only after the handshake.
const controlLabel = "sleap-rtc-control/1"

// The types of control messages. The client asks, and the worker replies under the same id.
const (
	controlPing    = "ping"    // the reply has the same padding
	controlCarrier = "carrier" // start a new carrier; both ways carry a certificate's hash
	controlListen  = "listen"  // accept direct lanes
	controlJoin    = "join"    // open a relayed lane with this ticket
	controlOffer   = "offer"   // look for a direct path again; both ways carry an SDP
	// controlTampered comes from the worker unasked.
	controlTampered = "tampered"
)

type controlMessage struct {
	Type        string `json:"type,omitempty"`
	ID          uint64 `json:"id,omitempty"`
	Error       string `json:"error,omitempty"`
	Padding     string `json:"padding,omitempty"`
	Certificate []byte `json:"certificate,omitempty"`
	Ticket      string `json:"ticket,omitempty"`
	SDP         string `json:"sdp,omitempty"`
}

// errNoControl is how an older worker answers: it closes the channel.
var errNoControl = errors.New("the worker runs an older sleap-rtc")

// control is an open control channel.
type control struct {
	link *link
	dc   *webrtc.DataChannel
	raw  datachannel.ReadWriteCloser
}

func (c *control) send(m controlMessage) error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	if c.dc.BufferedAmount() > maxControlBacklog {
		err := errors.New("the other side does not read the control channel")
		c.link.end(err)
		return err
	}
	_, err = c.raw.WriteDataChannel(data, true)
	return err
}

// each passes on messages until the channel ends. It skips those that it cannot read.
func (c *control) each(handle func(controlMessage)) {
	buf := make([]byte, 4<<10)
	for {
		n, _, err := c.raw.ReadDataChannel(buf)
		if errors.Is(err, io.ErrShortBuffer) && len(buf) < maxControlMessage {
			buf = make([]byte, maxControlMessage)
			continue
		}
		if err != nil {
			return
		}
		var m controlMessage
		if json.Unmarshal(buf[:n], &m) == nil {
			handle(m)
		}
	}
}

// awaitControl arranges for dc to arrive on the link's channel once it is open.
func (l *link) awaitControl(dc *webrtc.DataChannel) {
	dc.OnOpen(func() {
		raw, err := dc.Detach()
		if err != nil {
			l.end(err)
			return
		}
		l.controls <- &control{link: l, dc: dc, raw: raw}
	})
}

// caller is the client's end of the control channel.
type caller struct {
	*control
	ended chan struct{}

	mu      sync.Mutex
	lastID  uint64
	waiting map[uint64]chan controlMessage
}

// openControl does not wait for the worker. onTampered runs before any later reply is delivered.
func (l *link) openControl(onTampered func()) (*caller, error) {
	dc, err := l.pc.CreateDataChannel(controlLabel, nil)
	if err != nil {
		return nil, err
	}
	l.awaitControl(dc)
	c := &caller{ended: make(chan struct{}), waiting: map[uint64]chan controlMessage{}}
	select {
	case c.control = <-l.controls:
	case <-l.life.Done():
		return nil, context.Cause(l.life)
	}
	go func() {
		defer close(c.ended)
		c.each(func(m controlMessage) {
			if m.Type == controlTampered {
				onTampered()
			} else if reply := c.forget(m.ID); reply != nil {
				reply <- m
			}
		})
	}()
	return c, nil
}

func (c *caller) forget(id uint64) chan controlMessage {
	c.mu.Lock()
	defer c.mu.Unlock()
	reply := c.waiting[id]
	delete(c.waiting, id)
	return reply
}

// start sends a request, and returns a function that waits for its reply.
func (c *caller) start(request controlMessage) (wait func(context.Context) (controlMessage, error)) {
	reply := make(chan controlMessage, 1)
	c.mu.Lock()
	c.lastID++
	request.ID = c.lastID
	c.waiting[request.ID] = reply
	c.mu.Unlock()
	_ = c.send(request) // It fails only on a channel that has ended, which the wait sees.

	return func(ctx context.Context) (m controlMessage, err error) {
		defer c.forget(request.ID)
		select {
		case m = <-reply:
			if m.Error != "" {
				err = errors.New("the worker says: " + strconv.Quote(m.Error))
			}
		case <-c.ended:
			err = cmp.Or(context.Cause(c.link.life), errNoControl)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		return m, err
	}
}

func (c *caller) ping(ctx context.Context) error {
	_, err := c.start(controlMessage{Type: controlPing})(ctx)
	return err
}
