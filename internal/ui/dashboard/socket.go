package dashboard

import (
	"context"
	"net/http"
	"strings"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const subprotocol = "sleap-rtc"

// serveSocket checks the token before the upgrade, so that a stranger never has a socket.
func (s *site) serveSocket(w http.ResponseWriter, r *http.Request) {
	c, err := s.admit(r, socketToken(r))
	if err != nil {
		respondError(w, err)
		return
	}
	ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{subprotocol}})
	if err != nil {
		return // Accept has answered.
	}
	ws.SetReadLimit(room.MaxFrame)
	stop := context.AfterFunc(r.Context(), func() { _ = ws.CloseNow() })
	defer stop()
	conn := socket{ws}
	defer func() { _ = conn.Close() }()
	s.socket(c, conn)
}

func socketToken(r *http.Request) string {
	protocols := strings.Join(r.Header.Values("Sec-WebSocket-Protocol"), ",")
	for offered := range strings.SplitSeq(protocols, ",") {
		if token, ok := strings.CutPrefix(strings.TrimSpace(offered), "token."); ok {
			return token
		}
	}
	return r.URL.Query().Get("token")
}

// socket is a WebSocket as a [room.Conn].
type socket struct{ ws *websocket.Conn }

// Send finishes a frame that it has begun even if its caller gives up: a cancelled
// write would end the socket, and a worker cancels its feed at each new hello.
// Closing the socket ends the write.
func (s socket) Send(ctx context.Context, data []byte, text bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	kind := websocket.MessageBinary
	if text {
		kind = websocket.MessageText
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	return s.ws.Write(ctx, kind, data)
}

func (s socket) Recv(ctx context.Context) ([]byte, bool, error) {
	kind, data, err := s.ws.Read(ctx)
	return data, kind == websocket.MessageText, err
}

func (s socket) Close() error { return s.ws.Close(websocket.StatusNormalClosure, "") }
