package signaling

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"
)

// discovery asks for the page of the peer list that follows the id after.
func discovery(id, room string, filters Filters, after string) Message {
	filters.Room = room
	return Message{Type: TypeDiscover, FromPeerID: id, Filters: &filters, After: &after}
}

// collectPages returns the peers of the first page and of those that follow it. A relay
// without pages names no next one.
func collectPages(ctx context.Context, page *Message, fetch func(after string) (*Message, error)) ([]Peer, error) {
	peers := page.Peers
	if page.Next == "" {
		return peers, nil
	}
	stopAt := time.Now().Add(pagingTime)
	pages := 1
	for page.Next != "" && pages < maxPages && time.Now().Before(stopAt) {
		next, err := fetch(page.Next)
		if refused, ok := errors.AsType[*RelayError](err); ok && refused.Code == CodeRateLimited {
			select {
			case <-time.After(pagePause):
				continue
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		}
		if err != nil {
			return nil, err
		}
		page = next
		peers = append(peers, page.Peers...)
		pages++
	}
	slices.SortStableFunc(peers, func(a, b Peer) int { return cmp.Compare(a.rank(), b.rank()) })
	return peers, nil
}

// rank is the order within a page: free workers, other workers, clients.
func (p Peer) rank() int {
	switch {
	case p.Role != RoleWorker:
		return 2
	case p.Metadata.Properties["status"] != "available":
		return 1
	}
	return 0
}
