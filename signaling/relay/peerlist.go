package relay

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Anybody who knows a room's name can fill it with workers. None of them may hide a
// real one, so a list that is too long for one message is cut in three steps. Large
// metadata is shortened first. An asker that takes pages then gets every peer, in the
// order of ids. Any other gets each source's longest-connected workers first.

// listing is one peer of a peer list, with what the list is sorted by.
type listing struct {
	Rank int
	// Turn is how many older peers of the same kind the peer's source has in the list.
	Turn int `json:",omitempty"`
	ID   string
	Peer json.RawMessage

	short json.RawMessage // Peer, shortened; nil if it came from another node
}

const (
	rankFreeWorker = iota
	rankOtherWorker
	rankClient
)

// rank puts free workers first, because the SLEAP GUI takes the first it is given.
func (e *entry) rank() int {
	switch {
	case !e.isWorker():
		return rankClient
	case e.metadata.Properties["status"] != "available":
		return rankOtherWorker
	}
	return rankFreeWorker
}

// roleRank puts workers before clients, whether they are free or not.
func (l listing) roleRank() int { return max(l.Rank, rankOtherWorker) }

func byID(a, b listing) int   { return cmp.Compare(a.ID, b.ID) }
func byRank(a, b listing) int { return cmp.Or(a.Rank-b.Rank, byID(a, b)) }
func byTurn(a, b listing) int { return cmp.Or(a.roleRank()-b.roleRank(), a.Turn-b.Turn, byRank(a, b)) }

// onePage cuts a.Listings down to one message. With after, it is the page that follows
// that id, and Next is set if there are more.
func (a answer) onePage(after *string) answer {
	if after == nil {
		slices.SortFunc(a.Listings, byTurn)
		a.Listings = cutToOneMessage(a.Listings)
		return a
	}
	// The page stops where the shortest page of a node stops, or it would skip that node's next peers.
	a.Listings = slices.DeleteFunc(a.Listings, func(l listing) bool {
		return l.ID <= *after || (a.Next != "" && l.ID > a.Next)
	})
	slices.SortFunc(a.Listings, byID)
	page := cutToOneMessage(a.Listings)
	if len(page) < len(a.Listings) {
		a.Next = page[len(page)-1].ID
	}
	a.Listings = page
	return a
}

// cutToOneMessage returns as many of the first listings as one message holds.
func cutToOneMessage(all []listing) []listing {
	all = all[:min(len(all), maxListPeers)]
	if countThatFit(all) == len(all) {
		return all
	}
	for i := range all {
		all[i].shorten()
	}
	return all[:countThatFit(all)]
}

func countThatFit(all []listing) int {
	size := 0
	for i, l := range all {
		// An id may double in length when it is quoted for another node.
		size += len(l.Peer) + 2*len(l.ID)
		if size > maxListBytes {
			return i
		}
	}
	return len(all)
}

func (l *listing) shorten() {
	var peer signaling.Peer
	switch {
	case l.short != nil:
		l.Peer = l.short
	case len(l.Peer) > shortMetadata && json.Unmarshal(l.Peer, &peer) == nil:
		peer.Metadata = shortened(peer.Metadata)
		l.Peer = encode(peer)
	}
}

// encodeListings sets how discovery shows the entry.
func (e *entry) encodeListings() {
	e.listing = encode(signaling.Peer{ID: e.ID, Role: e.Role, Metadata: e.metadata})
	e.shortListing = e.listing
	if len(e.listing) > shortMetadata {
		e.shortListing = encode(signaling.Peer{ID: e.ID, Role: e.Role, Metadata: shortened(e.metadata)})
	}
}

// shortened keeps the smallest properties, and then the tags, that fit in shortMetadata bytes.
func shortened(m signaling.Metadata) signaling.Metadata {
	sizes := map[string]int{}
	for key, value := range m.Properties {
		sizes[key] = len(encode(key)) + len(encode(value)) + len(":,")
	}
	smallestFirst := slices.SortedFunc(maps.Keys(sizes), func(a, b string) int {
		return cmp.Or(sizes[a]-sizes[b], cmp.Compare(a, b))
	})
	short := signaling.Metadata{Tags: []string{}, Properties: map[string]any{}}
	left := shortMetadata
	for _, key := range smallestFirst {
		if sizes[key] <= left {
			left -= sizes[key]
			short.Properties[key] = m.Properties[key]
		}
	}
	for _, tag := range m.Tags {
		if size := len(encode(tag)) + len(","); size <= left {
			left -= size
			short.Tags = append(short.Tags, tag)
		}
	}
	return short
}
