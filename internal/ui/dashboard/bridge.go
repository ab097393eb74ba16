package dashboard

import (
	"context"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// bridge gives a tab a data channel of its own, and passes frames both ways
// unread. The socket ends with the channel, so the page has one way to reconnect
// whichever of the two broke.
func (d *laptop) bridge(c call, browser room.Conn) {
	err := d.connectTab(c, browser)
	if err == nil {
		return
	}
	refusal := pageError(d.explainUnauthorized(c, err))
	if frame, err := room.Encode(room.Header{Type: room.TypeReply}, refusal); err == nil {
		_ = browser.Send(c.Context(), frame, true) // The tab may be gone.
	}
}

func (d *laptop) connectTab(c call, browser room.Conn) error {
	select {
	case d.tabSlots <- struct{}{}:
		defer func() { <-d.tabSlots }()
	default:
		return room.Errorf(room.CodeBusy, "the dashboard already has %d tabs connected", maxTabs).WithHint("close some")
	}
	opts, err := d.options(c)
	if err != nil {
		return err
	}
	held, _ := d.held.apply(c, opts)
	worker, err := client.Dial(c.Context(), held)
	if err != nil {
		return err
	}
	d.held.record(c, opts, worker.Info)
	forgetLink := d.rememberLink(c.URL.Query().Get("link"), worker.Info)
	defer forgetLink()

	ctx, cancel := context.WithCancel(c.Context())
	var up sync.WaitGroup
	up.Go(func() { client.ShareRevocations(ctx, opts, worker.Info) })
	up.Go(func() {
		defer cancel()
		copyFrames(ctx, worker, browser)
	})
	copyFrames(ctx, browser, worker)
	cancel()
	_ = worker.Close()
	up.Wait()
	return nil
}

func copyFrames(ctx context.Context, to, from room.Conn) {
	for {
		frame, text, err := from.Recv(ctx)
		if err != nil || to.Send(ctx, frame, text) != nil {
			return
		}
	}
}

func (d *laptop) rememberLink(id string, info client.Info) (forget func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.links[id] = info
	return func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.links, id)
	}
}

// link is how the page learns whether its worker is verified. That is not a
// frame, since the worker could forge one.
func (d *laptop) link(c call) (any, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	info, ok := d.links[c.PathValue("id")]
	if !ok {
		return nil, room.Errorf(room.CodeNotFound, "that connection has ended")
	}
	return info, nil
}
