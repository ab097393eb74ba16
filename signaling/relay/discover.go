package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"net/netip"
	"reflect"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func (c *socket) discover(ctx context.Context, r request) *signaling.RelayError {
	self := c.self.Load()
	if self.ID == "" {
		return errRegisterFirst
	}
	var filters signaling.Filters
	if refused := r.decode("filters", &filters); refused != nil {
		return refused
	}
	if len(filters.Tags)+len(filters.Properties) > maxFilters {
		return invalid("filters may name at most %d tags and properties", maxFilters)
	}
	q := query{Op: opDiscover, Room: self.Room, ID: self.ID, Filters: &filters}
	if refused := r.decode("after", &q.After); refused != nil {
		return refused
	}
	var found answer
	if filters.Room == "" || filters.Room == self.Room {
		found = c.server.askAll(ctx, q).onePage(q.After)
	}
	// An empty list would be taken to mean that the room has no worker. A Python peer would hang on an error.
	isFirstPage := q.After == nil || *q.After == ""
	if len(found.Listings) == 0 && isFirstPage && !self.Python && (found.unanswered || c.server.mayMissPeers()) {
		return errNodesApart
	}
	slices.SortFunc(found.Listings, byRank)
	peers := []json.RawMessage{}
	for _, l := range found.Listings {
		peers = append(peers, l.Peer)
	}
	fields := map[string]any{
		"type":       signaling.TypePeerList,
		"to_peer_id": self.ID,
		"peers":      peers,
		"count":      len(peers),
	}
	if found.Next != "" {
		fields["next"] = found.Next
	}
	list := json.RawMessage(encode(fields))
	c.charge(len(list)/costBytes + found.Searched/costPeers)
	c.reply(list)
	return nil
}

// search lists this node's peers of a room that match, except the asker.
func (d *directory) search(q query) answer {
	// Turns are counted for each source's workers, and for its clients.
	type group struct {
		source netip.Prefix
		worker bool
	}
	turns := map[group]int{}
	entries := d.inRoom(q.Room)
	slices.SortFunc(entries, func(a, b *entry) int { return cmp.Compare(a.Socket, b.Socket) })
	found := answer{Searched: len(entries)}
	for _, e := range entries {
		if e.ID == q.ID || !e.matches(q.Filters) {
			continue
		}
		own := group{e.source, e.isWorker()}
		l := listing{Rank: e.rank(), Turn: turns[own], ID: e.ID, Peer: e.listing, short: e.shortListing}
		found.Listings = append(found.Listings, l)
		turns[own]++
	}
	return found.onePage(q.After)
}

func (e *entry) matches(f *signaling.Filters) bool {
	if f.Role != "" && f.Role != e.Role {
		return false
	}
	if len(f.Tags) > 0 && !slices.ContainsFunc(f.Tags, func(tag string) bool { return slices.Contains(e.metadata.Tags, tag) }) {
		return false
	}
	for key, condition := range f.Properties {
		if value, present := e.metadata.Properties[key]; !present || !satisfies(value, condition) {
			return false
		}
	}
	return true
}

func satisfies(value, condition any) bool {
	operators, _ := condition.(map[string]any)
	if len(operators) == 0 {
		return reflect.DeepEqual(value, condition)
	}
	for operator, operand := range operators {
		order, ordered := compare(value, operand)
		var holds bool
		switch operator {
		case "$eq":
			holds = reflect.DeepEqual(value, operand)
		case "$gte":
			holds = ordered && order >= 0
		case "$lte":
			holds = ordered && order <= 0
		default:
			return reflect.DeepEqual(value, condition)
		}
		if !holds {
			return false
		}
	}
	return true
}

// compare orders two numbers or two strings.
func compare(a, b any) (order int, ordered bool) {
	switch a := a.(type) {
	case float64:
		b, ok := b.(float64)
		return cmp.Compare(a, b), ok
	case string:
		b, ok := b.(string)
		return cmp.Compare(a, b), ok
	}
	return 0, false
}
