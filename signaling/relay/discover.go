package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// listing is one peer of a peer list, with what the list is sorted by.
type listing struct {
	Rank int
	ID   string
	Peer json.RawMessage
}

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
	var found answer
	if filters.Room == "" || filters.Room == self.Room {
		found = c.server.askAll(ctx, query{Op: opDiscover, Room: self.Room, ID: self.ID, Filters: &filters})
	}
	peers := []json.RawMessage{}
	for _, l := range firstPage(found.Listings) {
		peers = append(peers, l.Peer)
	}
	list := json.RawMessage(encode(map[string]any{
		"type": signaling.TypePeerList, "to_peer_id": self.ID, "peers": peers, "count": len(peers),
	}))
	c.charge(len(list)/costBytes + found.Searched/100)
	c.reply(list)
	return nil
}

// search lists this node's peers of a room that match, except the asker.
func (d *directory) search(room, asker string, filters *signaling.Filters) answer {
	var found []listing
	entries := d.inRoom(room)
	for _, e := range entries {
		if e.ID != asker && e.matches(filters) {
			found = append(found, listing{Rank: e.rank(), ID: e.ID, Peer: e.listing})
		}
	}
	return answer{Listings: firstPage(found), Searched: len(entries)}
}

// rank puts free workers first, because the SLEAP GUI takes the first it is given.
func (e *entry) rank() int {
	switch {
	case !e.isWorker():
		return 2
	case e.metadata.Properties["status"] != "available":
		return 1
	}
	return 0
}

func firstPage(all []listing) []listing {
	slices.SortFunc(all, func(a, b listing) int { return cmp.Or(a.Rank-b.Rank, cmp.Compare(a.ID, b.ID)) })
	size := 0
	for i, l := range all {
		// An id may double in length when it is quoted for another node.
		if size += len(l.Peer) + 2*len(l.ID); i == maxListPeers || size > maxListBytes {
			return all[:i]
		}
	}
	return all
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
