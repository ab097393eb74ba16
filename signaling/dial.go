package signaling

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// Registration is what a peer tells the relay about itself.
type Registration struct {
	Room string
	// Role is RoleClient, the default, or RoleWorker.
	Role string
	// PeerID is the wanted id; the default is random. The relay gives another if a
	// live peer has it: see Client.ID.
	PeerID   string
	Metadata Metadata
	// Resume is a random string that a peer repeats each time it redials. With it
	// the peer gets its id back from a socket that the relay still takes for live.
	Resume string
	// Discover, if set, is sent along with the registration, which saves a round
	// trip. Client.Peers returns the result.
	Discover *Filters
}

// Dial connects to a relay and registers in a room. ctx bounds the dial only.
func Dial(ctx context.Context, relay Endpoint, reg Registration) (*Client, error) {
	role := cmp.Or(reg.Role, RoleClient)
	id := cmp.Or(reg.PeerID, role+"-"+strings.ToLower(rand.Text()[:10]))
	requests := []Message{{
		Type: TypeRegister, Protocol: Protocol, PeerID: id, Role: role,
		Room: reg.Room, Resume: reg.Resume, Metadata: &reg.Metadata,
	}}
	last := TypeRegistered
	if reg.Discover != nil {
		requests, last = append(requests, discovery(id, reg.Room, *reg.Discover, "")), TypePeerList
	}

	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	c, err := open(ctx, relay)
	if err != nil {
		return nil, err
	}
	c.id, c.room = id, reg.Room
	reply, err := c.exchange(ctx, requests, last)
	if err == nil && reg.Discover != nil {
		c.peers, err = collectPages(ctx, reply, func(after string) (*Message, error) {
			return c.exchange(ctx, []Message{discovery(c.id, c.room, *reg.Discover, after)}, TypePeerList)
		})
	}
	if err != nil {
		_ = c.ws.CloseNow()
		return nil, err
	}
	c.start(context.WithoutCancel(ctx))
	return c, nil
}

// SendDirect sends payload, as JSON, in a direct message to a user of a relay
// with accounts. An empty userID means the token's own user. It returns once the
// relay has taken the message.
func SendDirect(ctx context.Context, relay Endpoint, userID string, payload any) error {
	body, err := json.Marshal(payload)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	c, err := open(ctx, relay)
	if err != nil {
		return err
	}
	defer func() { _ = c.ws.CloseNow() }()
	// The relay answers in order, so a pong follows any refusal of what came before.
	ping := Message{Type: TypePing}
	if _, err := c.exchange(ctx, []Message{ping}, TypePong); err != nil {
		return err
	}
	if c.userID == "" {
		return errors.New("direct messages need a relay with accounts")
	}
	direct := Message{Type: TypeDirectMessage, TargetUserID: cmp.Or(userID, c.userID), Payload: body}
	_, err = c.exchange(ctx, []Message{direct, ping}, TypePong)
	return err
}

// open connects and identifies, without waiting for the verdict.
func open(ctx context.Context, relay Endpoint) (*Client, error) {
	token, err := relay.token(ctx)
	if err != nil {
		return nil, err
	}
	ws, err := relay.openSocket(ctx, "/")
	if err != nil {
		return nil, err
	}
	c := newClient(relay, ws)
	if err := c.identify(token); err != nil {
		_ = ws.CloseNow()
		return nil, err
	}
	return c, nil
}

// exchange sends all requests at once, then returns the first message of type last.
func (c *Client) exchange(ctx context.Context, requests []Message, last string) (*Message, error) {
	for i := range requests {
		if c.write(&requests[i]) != nil {
			break // The relay may have said why before it closed.
		}
	}
	for {
		m, err := c.read(ctx)
		if err != nil {
			return nil, fmt.Errorf("no answer from the relay: %w", cmp.Or(ctx.Err(), err))
		}
		// The Python relay does not know identify, and says so.
		if refused := refusal(m); refused != nil && refused.Code != CodeUnknownType {
			return nil, refused
		}
		c.note(m)
		if m.Type == last {
			return m, nil
		}
	}
}

// note takes in a message that arrives while dialling.
func (c *Client) note(m *Message) {
	switch m.Type {
	case TypeIdentified:
		c.userID = m.UserID
	case TypeRegistered:
		c.id = cmp.Or(m.PeerID, c.id)
		c.features = m.Features
		c.servers.Store(m)
	default:
		if signal, ok := signalOf(m); ok && signal.Err == nil && len(c.signals) < cap(c.signals) {
			c.signals <- signal
		}
	}
}
