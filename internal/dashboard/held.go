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
	workers map[holder]client.Info
	// order has the keys of workers, the most recently connected last.
	order []holder
}

// holder is a tab, or else a worker's name under one secret.
type holder struct {
	relay, room  string
	tab          string
	name, secret string
}

func tabHolder(c call, opts client.Options) holder {
	return holder{relay: opts.Relay.URL, room: opts.RoomName, tab: c.URL.Query().Get("tab")}
}

func nameHolder(name string, opts client.Options) holder {
	return holder{relay: opts.Relay.URL, room: opts.RoomName, name: name, secret: opts.Secret.Secret.Fingerprint()}
}

// apply returns options that lead to the worker to which the request is held, if there is one.
func (h *heldWorkers) apply(c call, opts client.Options) client.Options {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, key := range []holder{tabHolder(c, opts), nameHolder(opts.Worker, opts)} {
		if info, ok := h.workers[key]; ok {
			return info.Again(opts)
		}
	}
	return opts
}

// record notes the worker that a tab's socket has reached.
func (h *heldWorkers) record(c call, opts client.Options, info client.Info) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if key := tabHolder(c, opts); key.tab != "" {
		h.set(key, info)
	}
	if info.Verified {
		h.set(nameHolder(info.Worker.Name, opts), info)
	}
}

func (h *heldWorkers) set(key holder, info client.Info) {
	if h.workers == nil {
		h.workers = map[holder]client.Info{}
	}
	h.workers[key] = info
	h.order = slices.DeleteFunc(h.order, func(other holder) bool { return other == key })
	h.order = append(h.order, key)
	if len(h.order) > maxHeld {
		delete(h.workers, h.order[0])
		h.order = h.order[1:]
	}
}
