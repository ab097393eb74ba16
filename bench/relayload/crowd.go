package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/sync/errgroup"
)

const (
	roomSize = 10
	// Every peer registers as a worker, the kind with the most metadata.
	registration = `{"type":"register","protocol":"sleap-rtc/1","peer_id":"peer%d","role":"worker","room_id":"room%d",` +
		`"metadata":{"tags":["sleap-rtc","training-worker","inference-worker"],"properties":{"status":"available",` +
		`"name":"gpu1","hostname":"node1.cluster.example","gpu_model":"NVIDIA A40","gpu_memory_mb":46068,` +
		`"running_jobs":0,"queued_jobs":0,"max_concurrent_jobs":1,"supported_job_types":["training","inference"]}}}`
	sdpBytes = 1000
)

// crowd is the peers of one server.
type crowd struct {
	url      string
	sockets  []*websocket.Conn
	arrivals chan error // nil for an offer
	readers  sync.WaitGroup
}

func newCrowd(url string) *crowd { return &crowd{url: url, arrivals: make(chan error)} }

func (c *crowd) growTo(ctx context.Context, size int) error {
	var dials errgroup.Group
	dials.SetLimit(16)
	first := len(c.sockets)
	c.sockets = append(c.sockets, make([]*websocket.Conn, size-first)...)
	for i := first; i < size; i++ {
		dials.Go(func() error { return c.register(ctx, i) })
	}
	return dials.Wait()
}

func (c *crowd) register(ctx context.Context, i int) error {
	ws, _, err := websocket.Dial(ctx, c.url, nil) //nolint:bodyclose // Dial owns the body.
	if err != nil {
		return err
	}
	if err := ws.Write(ctx, websocket.MessageText, fmt.Appendf(nil, registration, i, i/roomSize)); err != nil {
		return err
	}
	if _, reply, err := ws.Read(ctx); err != nil {
		return err
	} else if !bytes.Contains(reply, []byte("registered_auth")) {
		return fmt.Errorf("peer %d got %s", i, reply)
	}
	c.sockets[i] = ws
	c.readers.Go(func() { c.read(ctx, ws) })
	return nil
}

// read also answers pings. A peer that is dropped or refused fails the run.
func (c *crowd) read(ctx context.Context, ws *websocket.Conn) {
	defer func() { _ = ws.CloseNow() }()
	for {
		_, data, err := ws.Read(ctx)
		if bytes.Contains(data, []byte(`"ping"`)) {
			continue
		}
		if err == nil && !bytes.Contains(data, []byte(`"offer"`)) {
			err = fmt.Errorf("a peer got %s", data)
		}
		select {
		case c.arrivals <- err:
		case <-ctx.Done():
			return
		}
	}
}

// timeOffers sends offers one at a time, each between two random peers of a room
// among the first so many, and returns their sorted times from sender to receiver.
func (c *crowd) timeOffers(ctx context.Context, count, among int) ([]time.Duration, error) {
	times, sdp := make([]time.Duration, count), strings.Repeat("a", sdpBytes)
	for i := range times {
		to := rand.IntN(among/2) * 2 //nolint:gosec // Not a secret.
		offer := fmt.Appendf(nil, `{"type":"offer","target":"peer%d","sdp":%q}`, to, sdp)
		start := time.Now()
		err := c.sockets[to+1].Write(ctx, websocket.MessageText, offer)
		if err == nil {
			select {
			case err = <-c.arrivals:
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		if err != nil {
			return nil, err
		}
		times[i] = time.Since(start)
	}
	slices.Sort(times)
	return times, nil
}
