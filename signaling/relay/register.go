package relay

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// fromPython reports whether a register message is the Python tool's.
func (r request) fromPython() bool {
	return !r.has("protocol") && (r.has("api_key") || r.has("jwt") || r.has("token"))
}

func (c *socket) register(ctx context.Context, r request) *signaling.RelayError {
	next, refused := c.readRegistration(r)
	if refused != nil {
		return refused
	}
	revocations := c.server.revocations.Load()
	if refused := c.checkMember(ctx, next.User, next.Room); refused != nil {
		return refused
	}
	if !c.claimID(ctx, next) || !c.stillAdmitted(ctx, revocations) {
		return nil
	}
	if next.User == "" {
		c.setDeadline(time.Time{})
	}
	self := c.self.Load()
	reply := c.iceServers(self)
	reply.Type = signaling.TypeRegistered
	reply.Protocol = signaling.Protocol
	reply.Room, reply.PeerID = self.Room, self.ID
	if !self.Python {
		reply.Features = []string{signaling.FeatureJoin}
	}
	c.reply(reply)
	c.server.log.Debug("peer registered", "room", roomLabel(self.Room), "worker", self.isWorker(), "from", c.from)
	return nil
}

func (c *socket) readRegistration(r request) (*entry, *signaling.RelayError) {
	next := *c.self.Load()
	next.Room = r.text("room_id")
	if c.server.config.Accounts == nil {
		next.Room = cmp.Or(next.Room, r.text("api_key"))
	}
	next.Role = cmp.Or(r.text("role"), signaling.RoleClient)
	next.wantedID = cmp.Or(r.text("peer_id"), next.wantedID, "peer-"+randomSuffix())
	next.Python = r.fromPython()
	next.Resume = ""
	if resume := r.text("resume"); resume != "" {
		next.Resume = digest("resume", resume)
	}
	switch {
	case !validName(next.Room):
		return nil, invalid("room_id must be 1 to %d bytes of printable text", maxName)
	case !validName(next.wantedID) || !validName(next.Role):
		return nil, invalid("peer_id and role must be at most %d bytes of printable text", maxName)
	}
	next.metadata = signaling.Metadata{}
	refused := next.mergeMetadata(r)
	return &next, refused
}

// claimID enters next in the directory under the id it wants or, if a live peer
// has that, under a variant. It reports false if the socket has ended.
func (c *socket) claimID(ctx context.Context, next *entry) bool {
	old := c.self.Load()
	id := next.wantedID
	if old.Room == next.Room && (id == old.wantedID || id == old.ID) {
		id = old.ID // A Python worker registers again after each client.
	}
	for c.server.directory.socket(next.Socket) != nil {
		if c.tryID(ctx, *next, id) {
			return true
		}
		id = variantOf(next.wantedID)
	}
	return false
}

// tryID reports whether it could enter wanted in the directory under id.
func (c *socket) tryID(ctx context.Context, wanted entry, id string) bool {
	// A user id is an address too, so no peer may go by another user's.
	if wanted.User != "" && id != wanted.User && uuid.Validate(id) == nil {
		return false
	}
	wanted.ID = id
	wanted.encodeListings()
	if !c.server.freeID(ctx, &wanted) {
		return false
	}
	if !c.server.directory.replace(c, &wanted) {
		return false
	}
	return !c.server.takenOnAnotherNode(ctx, &wanted)
}

// freeID reports whether the id of wanted is free on all nodes, after ending an
// earlier socket of the same peer.
func (s *Server) freeID(ctx context.Context, wanted *entry) bool {
	for _, holder := range s.findPeer(ctx, wanted.Room, wanted.ID) {
		switch {
		case holder.Node == wanted.Node && holder.Socket == wanted.Socket:
		case holder.Resume != "" && holder.Resume == wanted.Resume && holder.User == wanted.User:
			s.askNode(ctx, holder.Node, query{Op: opEvict, Socket: holder.Socket})
		default:
			return false
		}
	}
	return true
}

// takenOnAnotherNode reports whether another node gave out the same id meanwhile. Of two
// that race, at least one sees the other and steps back.
func (s *Server) takenOnAnotherNode(ctx context.Context, wanted *entry) bool {
	return len(s.askOthers(ctx, query{Op: opFindPeer, Room: wanted.Room, ID: wanted.ID}).Entries) > 0
}

func variantOf(id string) string {
	suffix := "-" + randomSuffix()
	return strings.ToValidUTF8(id[:min(len(id), maxName-len(suffix))], "") + suffix
}

func randomSuffix() string { return strings.ToLower(rand.Text()[:6]) }

func (c *socket) updateMetadata(r request) *signaling.RelayError {
	next := *c.self.Load()
	if next.ID == "" {
		return errRegisterFirst
	}
	if refused := next.mergeMetadata(r); refused != nil {
		return refused
	}
	next.encodeListings()
	if c.server.directory.replace(c, &next) {
		c.reply(signaling.Message{Type: signaling.TypeMetadataUpdated, PeerID: next.ID, Metadata: &next.metadata})
	}
	return nil
}

// mergeMetadata adds the metadata of r to an entry that is not yet in the directory.
func (e *entry) mergeMetadata(r request) *signaling.RelayError {
	var update signaling.Metadata
	if refused := r.decode("metadata", &update); refused != nil {
		return refused
	}
	// Neither is nil: Python peers index both.
	merged := signaling.Metadata{Tags: []string{}, Properties: map[string]any{}}
	seen := map[string]bool{}
	for _, tag := range slices.Concat(e.metadata.Tags, update.Tags) {
		if !seen[tag] {
			seen[tag] = true
			merged.Tags = append(merged.Tags, tag)
		}
	}
	maps.Copy(merged.Properties, e.metadata.Properties)
	maps.Copy(merged.Properties, update.Properties)
	if len(encode(merged)) > maxMetadata {
		return invalid("metadata may be at most %d bytes", maxMetadata)
	}
	e.metadata = merged
	return nil
}

// digest names a value without revealing it.
func digest(parts ...string) string {
	sum := sha256.Sum256(encode(parts))
	return hex.EncodeToString(sum[:digestLength/2])
}

const digestLength = 32

// roomLabel stands for a room in the log, as its name may be a Python worker's API key.
func roomLabel(room string) string { return "room-" + digest("room", room)[:8] }
