package dashboard

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

type listing struct {
	client.Listing
	Trust string `json:"trust"`
}

// trust is the outcome of a handshake with a worker.
type trust struct {
	verdict string
	at      time.Time
}

func (d *laptop) workers(c call) (any, error) {
	opts, err := d.options(c)
	if err != nil {
		return nil, err
	}
	found, err := client.Workers(c.Context(), opts)
	if err != nil {
		return nil, d.explain(c, err)
	}
	list := make([]listing, len(found))
	var probes sync.WaitGroup
	for i, w := range found {
		list[i] = listing{w, "unchecked"}
		// A Python worker serves one client at a time, and a look would disturb it.
		if i < maxProbes && w.Native {
			probes.Go(func() { list[i].Trust = d.trustIn(c.Context(), opts, w) })
		}
	}
	probes.Wait()
	return map[string]any{"workers": list}, nil
}

// trustIn is for show only: every connection has a handshake of its own.
func (d *laptop) trustIn(ctx context.Context, opts client.Options, w client.Listing) string {
	key := fmt.Sprintf("%q", []string{opts.Relay.URL, opts.Room, w.ID, opts.Secret.Secret.Fingerprint()})
	d.mu.Lock()
	known := d.trusts[key]
	d.mu.Unlock()
	if time.Since(known.at) < trustLife {
		return known.verdict
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	conn, err := client.DialListed(ctx, opts, w)
	verdict := codeRefused
	if err == nil {
		_ = conn.Close()
		verdict = map[bool]string{true: "verified", false: "unverified"}[conn.Info.Verified]
	} else if fault.KindOf(err) != fault.Refused {
		return codeUnreachable
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.trusts) >= maxTrusts {
		clear(d.trusts)
	}
	d.trusts[key] = trust{verdict, time.Now()}
	return verdict
}
