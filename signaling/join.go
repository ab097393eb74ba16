package signaling

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"net"
	"net/http"
	"net/url"
	"slices"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling/internal/stream"
)

// CanJoin reports whether the relay serves Endpoint.Join.
func (c *Client) CanJoin() bool { return slices.Contains(c.features, FeatureJoin) }

// NewTicket returns a ticket for Endpoint.Join that nobody can guess.
func NewTicket() string { return rand.Text() }

// Join opens a byte stream through the relay's HTTP port. The relay joins the call
// with RoleClient to the call with RoleWorker that has the same room and ticket. A
// ticket is 16 to 256 bytes of printable text, and each role can use it once. Join
// needs no registration. ctx bounds the dial only.
//
// Join does not wait for the other side, and the stream can be written at once. It
// breaks if the other side has not come within 30 s. The relay can read and alter the
// bytes, and can join anybody, so run an authenticated protocol on top.
//
// Reads are buffered and writes are not: 128 KiB at a time is fastest. After a Close
// with no Write pending, the other side reads all that was written and then io.EOF.
// No other ending gives io.EOF. A Write that times out breaks the stream.
func (e Endpoint) Join(ctx context.Context, room, role, ticket string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	target, err := e.HTTPURL("/join")
	if err != nil {
		return nil, err
	}
	token, err := e.token(ctx)
	if err != nil {
		return nil, err
	}
	header := http.Header{}
	header.Set(stream.HeaderRoom, url.QueryEscape(room))
	header.Set(stream.HeaderRole, role)
	header.Set(stream.HeaderTicket, url.QueryEscape(ticket))
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	dial := func(ctx context.Context) (*stream.Socket, error) { return e.dialJoin(ctx, target, header) }
	socket, err := hedge(ctx, joinHedgeInterval, dial, (*stream.Socket).Abort)
	if err != nil {
		return nil, err
	}
	return stream.NewConn(socket), nil
}

func (e Endpoint) dialJoin(ctx context.Context, target string, header http.Header) (*stream.Socket, error) {
	// The client makes one connection, as it follows no redirect and keeps none idle.
	raw := new(stream.Gatherer)
	client := e.httpClient(func(conn net.Conn) net.Conn {
		raw.Conn = conn
		return raw
	})
	options := &websocket.DialOptions{HTTPClient: client, HTTPHeader: header}
	ws, resp, err := websocket.Dial(ctx, target, options) //nolint:bodyclose // Dial owns the body.
	if err != nil {
		return nil, explainJoin(resp, err)
	}
	return stream.NewSocket(ws, raw), nil
}

func explainJoin(resp *http.Response, err error) error {
	var body struct{ Code, Error string }
	if resp != nil && resp.Body != nil && json.NewDecoder(resp.Body).Decode(&body) == nil && body.Code != "" {
		return &RelayError{Code: body.Code, Reason: body.Error}
	}
	return explainDial(resp, err)
}
