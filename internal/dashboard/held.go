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

// holder is a tab, a worker's name under one secret, or a tab with the name of
// a worker whose jobs it shows beside those of its own.
type holder struct {
	relay, room  string
	tab          string
	name, secret string
}

func tabHolder(c call, opts client.Options) holder {
	return holder{relay: opts.Relay.URL, room: opts.RoomName, tab: c.URL.Query().Get("tab")}
}

// ownHolder is the tab, or with ?beside=true the tab's link to another worker.
func ownHolder(c call, opts client.Options) holder {
	key := tabHolder(c, opts)
	if c.URL.Query().Get("beside") == "true" {
		key.name = opts.Worker
	}
	return key
}

func nameHolder(name string, opts client.Options) holder {
	return holder{relay: opts.Relay.URL, room: opts.RoomName, name: name, secret: opts.Secret.Secret.Fingerprint()}
}

// apply returns options that lead to the worker to which the request is held, if there is one.
func (h *heldWorkers) apply(c call, opts client.Options) client.Options {
	h.mu.Lock()
	defer h.mu.Unlock()
	// Beside a verified worker, a tab shows no other kind.
	if h.workers[tabHolder(c, opts)].Verified {
		opts.Verify = client.VerifyRequire
	}
	for _, key := range []holder{ownHolder(c, opts), nameHolder(opts.Worker, opts)} {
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
	if key := ownHolder(c, opts); key.tab != "" {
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
