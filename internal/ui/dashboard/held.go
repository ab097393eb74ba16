package dashboard

import (
	"slices"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
)

// heldWorkers holds a tab's reconnects and transfers to the worker that it first
// reached. A name that was verified also stays so for tabs that are opened later.
type heldWorkers struct {
	mu      sync.Mutex
	workers map[heldKey]client.Info
	// order has the keys of workers, the most recently connected last.
	order []heldKey
}

// heldKey names what is held to a worker. It is one of these, within a room:
//   - a tab;
//   - a worker's name under one secret;
//   - a tab and the name of another worker whose jobs it also shows.
type heldKey struct {
	relay, room  string
	tab          string
	name, secret string
}

func tabKey(c call, opts client.Options) heldKey {
	return heldKey{relay: opts.Relay.URL, room: opts.RoomName, tab: c.URL.Query().Get("tab")}
}

// ownKey is the tab, or with ?beside=true the tab's link to another worker.
func ownKey(c call, opts client.Options) heldKey {
	key := tabKey(c, opts)
	if c.URL.Query().Get("beside") == "true" {
		key.name = opts.Worker
	}
	return key
}

func nameKey(name string, opts client.Options) heldKey {
	return heldKey{
		relay:  opts.Relay.URL,
		room:   opts.RoomName,
		name:   name,
		secret: opts.KeyID(),
	}
}

// apply returns options that lead to the worker to which the request is held, if there is one, and its id.
func (h *heldWorkers) apply(c call, opts client.Options) (_ client.Options, id string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	opts = opts.ForList(nil, h.workers[tabKey(c, opts)].Verified)
	for _, key := range []heldKey{ownKey(c, opts), nameKey(opts.Worker, opts)} {
		if info, ok := h.workers[key]; ok {
			return info.Again(opts), info.Worker.ID
		}
	}
	return opts, ""
}

// own returns the worker of a request's tab, if the tab has reached one.
func (h *heldWorkers) own(c call, opts client.Options) (client.Info, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	info, ok := h.workers[tabKey(c, opts)]
	return info, ok
}

// record notes the worker that a tab's socket has reached.
func (h *heldWorkers) record(c call, opts client.Options, info client.Info) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if key := ownKey(c, opts); key.tab != "" {
		h.set(key, info)
	}
	if info.Verified {
		h.set(nameKey(info.Worker.Name, opts), info)
	}
}

func (h *heldWorkers) set(key heldKey, info client.Info) {
	if h.workers == nil {
		h.workers = map[heldKey]client.Info{}
	}
	h.workers[key] = info
	h.order = slices.DeleteFunc(h.order, func(other heldKey) bool { return other == key })
	h.order = append(h.order, key)
	if len(h.order) > maxHeld {
		delete(h.workers, h.order[0])
		h.order = h.order[1:]
	}
}
