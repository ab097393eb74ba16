package worker

import (
	"context"
	"encoding/json"
	"sync"
)

// replyCache makes a repeated request take effect once: the repeat waits for
// the first one and gets its reply.
type replyCache struct {
	mu      sync.Mutex
	entries map[string]*cachedReply
	order   []string // a ring of the keys, oldest at next
	next    int
}

type cachedReply struct {
	done chan struct{}
	body any
	err  error
}

func newReplyCache(size int) *replyCache {
	return &replyCache{entries: map[string]*cachedReply{}, order: make([]string, size)}
}

// once serves a request, unless one with this key has succeeded before. An
// empty key is always served.
func (c *replyCache) once(ctx context.Context, key string, serve func(context.Context) (any, error)) (any, error) {
	if key == "" {
		return serve(ctx)
	}
	entry, first := c.claim(key)
	if !first {
		select {
		case <-entry.done:
			return entry.body, entry.err
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	defer close(entry.done)
	// The outcome must not depend on the connection that happened to ask first.
	entry.body, entry.err = serve(context.WithoutCancel(ctx))
	if entry.err != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.entries, key)
	}
	return entry.body, entry.err
}

func (c *replyCache) claim(key string) (entry *cachedReply, first bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if entry, ok := c.entries[key]; ok {
		return entry, false
	}
	delete(c.entries, c.order[c.next])
	c.order[c.next] = key
	c.next = (c.next + 1) % len(c.order)
	entry = &cachedReply{done: make(chan struct{})}
	c.entries[key] = entry
	return entry, true
}

// canonical returns a frame without its spacing and the order of its fields,
// which may differ when a client encodes a request again.
func canonical(frame []byte) []byte {
	var value any
	if json.Unmarshal(frame, &value) != nil {
		return frame
	}
	sorted, err := json.Marshal(value)
	if err != nil {
		return frame
	}
	return sorted
}
