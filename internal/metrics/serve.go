// Package metrics serves a relay's Prometheus metrics on an address of their own.
package metrics

import (
	"context"
	"net"
	"net/http"
	"time"
)

const requestTimeout = 30 * time.Second

// Serve answers GET /metrics with handler until ctx ends, and then returns nil.
func Serve(ctx context.Context, l net.Listener, handler http.Handler) error {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", handler)
	server := &http.Server{Handler: mux, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(l); ctx.Err() == nil {
		return err
	}
	return nil
}
