package relay

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"

	"golang.org/x/time/rate"
)

// Server is one relay node.
type Server struct {
	config  Config
	public  *url.URL
	origins origins
	limits  limits
	log     *slog.Logger
	metrics *metrics

	gate        gate
	directory   directory
	nodes       *nodes
	credentials *credentials
	quotas      *quotas
	allocations *allocations
	joins       *joins
	tunnels     *tunnels
	bus         atomic.Pointer[bus] // nil on a single node

	// revocations counts logouts and removals from rooms. If it changes during a question
	// to the database, the answer may be out of date.
	revocations atomic.Uint64

	databaseDown atomic.Bool
	outageLog    rate.Sometimes

	served  atomic.Bool
	ready   chan struct{}
	udpPort int // 0 if there is no UDP
}

// New checks config and returns a server that holds no resources until Serve.
func New(config Config) (*Server, error) {
	s := &Server{
		config: config,
		limits: defaultLimits(),
		nodes:  newNodes(),
		ready:  make(chan struct{}),
		log:    cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
	}
	s.outageLog.Interval = outageLogInterval
	var err error
	s.public, err = parsePublicURL(config.PublicURL)
	if err != nil {
		return nil, err
	}
	s.origins, err = parseOrigins(config.AllowedOrigins)
	if err != nil {
		return nil, err
	}
	s.directory.init(config.Accounts != nil)
	s.credentials = newCredentials(s.nodes, &s.limits)
	s.quotas = newQuotas(&s.limits)
	s.allocations = newAllocations(s)
	s.joins = newJoins(s)
	s.tunnels = newTunnels(&s.limits)
	s.metrics = newMetrics(s)
	return s, nil
}

// Ready is closed once Serve has bound UDP, joined the bus and begun to accept.
func (s *Server) Ready() <-chan struct{} { return s.ready }

// Serve serves on l, and on UDP at the same address, until ctx ends. It then says
// goodbye to every peer, closes l and returns nil. It can be called once.
func (s *Server) Serve(ctx context.Context, l net.Listener) error {
	defer func() { _ = l.Close() }()
	if s.served.Swap(true) {
		return errors.New("the relay has been served before")
	}
	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if s.config.Accounts != nil {
		watcher.Go(func() { s.watchDatabase(ctx) })
	}
	if s.config.NATS != "" {
		b, err := joinBus(ctx, s)
		if err != nil {
			return err
		}
		defer b.leave()
	}
	stopTURN, err := s.startTURN(ctx, l.Addr())
	if err != nil {
		return err
	}
	defer s.allocations.stopWatching()
	defer stopTURN()

	web := s.httpServer(ctx)
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(s.withTLS(l)) }()
	close(s.ready)
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	s.shutDown(context.WithoutCancel(ctx), web)
	return err
}

func (s *Server) withTLS(l net.Listener) net.Listener {
	if s.config.TLS == nil {
		return l
	}
	config := s.config.TLS.Clone()
	config.NextProtos = []string{"http/1.1"} // WebSockets need it.
	return tls.NewListener(l, config)
}

// connKey finds a request's connection in its context.
type connKey struct{}

func (s *Server) httpServer(ctx context.Context) *http.Server {
	return &http.Server{
		Handler:           s.routes(),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		WriteTimeout:      requestTimeout,
		MaxHeaderBytes:    maxHeaders,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
		// Requests under way may finish during a shutdown.
		BaseContext: func(net.Listener) context.Context { return context.WithoutCancel(ctx) },
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			if secure, ok := c.(*tls.Conn); ok {
				c = secure.NetConn() // Closing the TLS layer can block.
			}
			return context.WithValue(ctx, connKey{}, c)
		},
	}
}

func (s *Server) shutDown(ctx context.Context, web *http.Server) {
	s.gate.shutDown()
	for _, c := range s.directory.shutDown() {
		c.sayGoingAway()
	}
	_ = s.tunnels.Close()
	s.joins.shutDown()
	ctx, cancel := context.WithTimeout(ctx, shutdownGrace)
	defer cancel()
	if web.Shutdown(ctx) != nil {
		_ = web.Close()
	}
	s.gate.wait()
}
