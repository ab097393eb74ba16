package relay

import (
	"context"
	"time"
)

// watch notices a NATS server that hangs, and a node that is lost.
func (b *bus) watch(ctx context.Context) {
	for {
		select {
		case <-time.After(helloInterval):
		case <-ctx.Done():
			return
		}
		b.checkRoundTrip(ctx)
		for _, node := range b.server.nodes.newlyLost() {
			b.server.log.Warn("another node is lost", "node", node.addr())
			// If NATS says that nobody listens, the node has ended and hides no peer.
			b.tasks.Go(func() { b.ask(ctx, node, query{}) })
		}
	}
}

func (b *bus) checkRoundTrip(ctx context.Context) {
	bounded, cancel := context.WithTimeout(ctx, busTimeout)
	defer cancel()
	err := b.conn.FlushWithContext(bounded)
	if err != nil {
		storeNow(&b.lastFailure)
	}
	wasSilent := b.silent.Swap(err != nil)
	switch {
	case ctx.Err() != nil:
	case err != nil && !wasSilent && b.conn.IsConnected():
		b.server.log.Warn("NATS does not answer", "error", err)
	case err == nil && wasSilent:
		b.server.log.Info("NATS answers again")
	}
}

func (b *bus) works() bool { return b.conn.IsConnected() && !b.silent.Load() }

// justReturned is true until the other nodes have had time to come back to NATS too.
func (b *bus) justReturned() bool {
	failure := b.lastFailure.Load()
	return failure != nil && time.Since(*failure) < busTimeout
}
