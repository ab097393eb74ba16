package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// serve prints its address and serves until the parent has gone.
func serve(ctx context.Context, kind string) error {
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		cancel()
	}()
	fmt.Println(l.Addr())
	if kind == "bare" {
		server := &http.Server{Handler: new(bare), ReadHeaderTimeout: time.Minute}
		context.AfterFunc(ctx, func() { _ = server.Close() })
		return server.Serve(l)
	}
	server, err := relay.New(relay.Config{})
	if err != nil {
		return err
	}
	return server.Serve(ctx, l)
}

// bare has no rooms, limits, queues or heartbeats: a map from id to socket.
type bare struct{ sockets sync.Map }

func (b *bare) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ws, err := websocket.Accept(w, r, nil)
	if err != nil {
		return
	}
	defer func() { _ = ws.CloseNow() }()
	for {
		var m struct {
			PeerID string `json:"peer_id"`
			Target string `json:"target"`
		}
		_, data, err := ws.Read(r.Context())
		if err != nil || json.Unmarshal(data, &m) != nil {
			return
		}
		if m.PeerID != "" {
			b.sockets.Store(m.PeerID, ws)
			m.Target, data = m.PeerID, []byte(`{"type":"registered_auth"}`)
		}
		found, _ := b.sockets.Load(m.Target)
		if target, ok := found.(*websocket.Conn); ok {
			_ = target.Write(r.Context(), websocket.MessageText, data)
		}
	}
}
