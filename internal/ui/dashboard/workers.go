package dashboard

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

type listing struct {
	client.Listing
	Trust string `json:"trust"`
	// Listed says that the tab shows its jobs beside those of its own worker.
	Listed bool `json:"listed"`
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
		return nil, d.explainUnauthorized(c, err)
	}
	list := make([]listing, len(found))
	var probes sync.WaitGroup
	for i, w := range found {
		list[i] = listing{Listing: w, Trust: "unchecked"}
		// A Python worker serves one client at a time, and a look would disturb it.
		if i < maxProbes && w.Native {
			probes.Go(func() { list[i].Trust = d.checkTrust(c.Context(), opts, w) })
		}
	}
	probes.Wait()
	if own, ok := d.held.own(c, opts); ok {
		others, terms := opts.Others(own, found)
		for i, w := range list {
			admitted := w.Trust == "verified" || (w.Trust == "unverified" && !terms.MustVerify())
			list[i].Listed = admitted && slices.Contains(others, w.Listing)
		}
	}
	return map[string]any{"workers": list}, nil
}

// checkTrust returns the outcome of a handshake with w. It is only shown: every connection has a handshake of its own.
func (d *laptop) checkTrust(ctx context.Context, opts client.Options, w client.Listing) string {
	// Once another worker has verified the room, one that was only unverified is refused.
	key := fmt.Sprintf("%q %t", []string{opts.Relay.URL, opts.Room, w.ID, opts.KeyID()}, opts.MustVerify())
	d.mu.Lock()
	known := d.trusts[key]
	d.mu.Unlock()
	if time.Since(known.at) < trustLife {
		return known.verdict
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	conn, err := client.DialListed(ctx, opts, w)
	if err != nil && fault.KindOf(err) != fault.Refused {
		return codeUnreachable // This may soon change, so it is not remembered.
	}
	verdict := codeRefused
	if err == nil {
		_ = conn.Close()
		verdict = "unverified"
		if conn.Info.Verified {
			verdict = "verified"
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.trusts) >= maxTrusts {
		clear(d.trusts)
	}
	d.trusts[key] = trust{verdict, time.Now()}
	return verdict
}
