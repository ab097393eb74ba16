package dashboard

import (
	"context"
	"net"
	"net/http"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

// ServeWorker serves the page for w to the holders of its tokens, until ctx ends.
func ServeWorker(ctx context.Context, l net.Listener, w *worker.Worker, tokens worker.Tokens) error {
	s := &site{
		host:      "worker",
		role:      tokens.Role,
		socket:    func(c call, browser room.Conn) { w.ServeCaller(c.Context(), browser, pageCaller(c.Request, c.role)) },
		refused:   func(r *http.Request) { w.Refused(pageCaller(r, "")) },
		connector: func(c call) (connector, error) { return inProcess(w, c), nil },
	}
	return s.serve(ctx, l)
}

// inProcess keeps no session, as one costs nothing here.
func inProcess(w *worker.Worker, c call) connector {
	opts := client.Options{Quiet: true, Name: c.URL.Query().Get("as")}
	role := c.role
	return func(request context.Context) (*lease, error) {
		own, err := client.ConnectWith(request, opts, func(context.Context, client.Options) (*client.Conn, error) {
			near, far := room.Pipe()
			served := make(chan struct{})
			go func() {
				defer close(served)
				w.ServeCaller(request, far, pageCaller(c.Request, role))
			}()
			return &client.Conn{Conn: session{near, served}, Info: client.Info{Native: true}}, nil
		})
		if err != nil {
			return nil, err
		}
		return &lease{Client: own, release: func(bool) { own.Close() }}, nil
	}
}

// pageCaller leaves out the port, as one page has many connections.
func pageCaller(r *http.Request, role room.Role) worker.Caller {
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	return worker.Caller{Role: role, Key: room.KeyToken, Address: host, Via: "the worker's page"}
}

// session is a pipe to the worker. Close waits until the worker has stopped serving it.
type session struct {
	room.Conn
	served <-chan struct{}
}

func (s session) Close() error {
	err := s.Conn.Close()
	<-s.served
	return err
}
