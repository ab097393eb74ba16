package worker

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// hostRelay serves an open relay at address until stop is called. While the
// address is taken, most likely by another worker's relay, it stands by.
func hostRelay(address string, log *slog.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	listen := func() net.Listener {
		l, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
		if err != nil {
			log.Debug("not hosting a relay", "err", err)
		}
		return l
	}
	// The first try is made at once, so that the worker's own first dial succeeds.
	l := listen()
	var done sync.WaitGroup
	done.Go(func() {
		for {
			if l != nil {
				log.Info("no relay is configured: hosting one for this machine alone", "url", "ws://"+address)
				if err := serveRelay(ctx, l); err != nil {
					log.Warn("the hosted relay stopped", "err", err)
				}
			}
			select {
			case <-ctx.Done():
				return
			case <-time.After(hostRelayEvery):
				l = listen()
			}
		}
	})
	return func() {
		cancel()
		done.Wait()
	}
}

func serveRelay(ctx context.Context, l net.Listener) error {
	defer func() { _ = l.Close() }()
	server, err := relay.New(relay.Config{RefuseWebPages: true})
	if err != nil {
		return err
	}
	return server.Serve(ctx, l)
}
