package signaling

import "encoding/json"

// Protocol is what our peers and relays put in the protocol field. A peer that
// sends it accepts trickled candidates and renewed ICE servers.
const Protocol = "sleap-rtc/1"

// FeatureJoin is how the relay's answer to a registration says that it serves Endpoint.Join.
const FeatureJoin = "join"

// The roles of a peer.
const (
	RoleClient = "client"
	RoleWorker = "worker"
)

// The message types. docs/reference/signaling.md describes each.
const (
	TypeIdentify        = "identify"
	TypeIdentified      = "identified"
	TypeAuthRequired    = "auth_required"
	TypeAuthError       = "auth_error"
	TypeRegister        = "register"
	TypeRegistered      = "registered_auth"
	TypeDiscover        = "discover_peers"
	TypePeerList        = "peer_list"
	TypeUpdateMetadata  = "update_metadata"
	TypeMetadataUpdated = "metadata_updated"
	TypeICEServers      = "ice_servers"
	TypeOffer           = "offer"
	TypeAnswer          = "answer"
	TypeCandidate       = "candidate"
	TypeQuit            = "quit"
	TypeDirectMessage   = "direct-message"
	TypePing            = "ping"
	TypePong            = "pong"
	TypeError           = "error"
)

// Message is one JSON text frame in either direction. Type decides which of the
// other fields are used.
type Message struct {
	Type     string `json:"type"`
	Protocol string `json:"protocol,omitempty"`

	// Token is the session token of an identify message.
	Token string `json:"token,omitempty"`
	// UserID is spelled on the wire as existing clients spell it.
	UserID string `json:"oderId,omitempty"`

	PeerID     string      `json:"peer_id,omitempty"`
	Role       string      `json:"role,omitempty"`
	Room       string      `json:"room_id,omitempty"`
	Resume     string      `json:"resume,omitempty"`
	Metadata   *Metadata   `json:"metadata,omitempty"`
	ICEServers []ICEServer `json:"ice_servers,omitempty"`
	// Tunnel holds the credentials for TURN over WebSocket.
	Tunnel *ICEServer `json:"turn_websocket,omitempty"`
	// Features names what the relay can do beyond the first release of Protocol.
	Features []string `json:"features,omitempty"`

	FromPeerID string   `json:"from_peer_id,omitempty"`
	Filters    *Filters `json:"filters,omitempty"`
	Peers      []Peer   `json:"peers,omitempty"`
	// After asks for a peer list in pages. It is empty for the first, and then the
	// Next of the page before, which the last page does not have.
	After *string `json:"after,omitempty"`
	Next  string  `json:"next,omitempty"`

	Sender       string          `json:"sender,omitempty"`
	Target       string          `json:"target,omitempty"`
	TargetUserID string          `json:"targetUserId,omitempty"`
	Session      string          `json:"session,omitempty"`
	SDP          string          `json:"sdp,omitempty"`
	Trickle      bool            `json:"trickle,omitempty"`
	Candidate    *Candidate      `json:"candidate,omitempty"`
	Payload      json.RawMessage `json:"payload,omitempty"`

	Code string `json:"code,omitempty"`
	// Reason and Text say the same: Python peers read one or the other.
	Reason string `json:"reason,omitempty"`
	Text   string `json:"message,omitempty"`
}

// Peer is a registered peer as it describes itself.
type Peer struct {
	ID       string   `json:"peer_id"`
	Role     string   `json:"role"`
	Metadata Metadata `json:"metadata"`
}

// Metadata is what a peer advertises to its room.
type Metadata struct {
	Tags       []string       `json:"tags,omitzero"`
	Properties map[string]any `json:"properties,omitzero"`
}

// Filters narrows a discovery. The zero value matches every other peer of the room.
type Filters struct {
	Role string `json:"role,omitempty"`
	// Room is filled in by Client.Discover.
	Room string `json:"room_id,omitempty"`
	// Tags matches a peer that has any one of them.
	Tags []string `json:"tags,omitempty"`
	// Properties must all match. A value is compared for equality, unless it is
	// an object with the keys "$gte", "$lte" or "$eq".
	Properties map[string]any `json:"properties,omitempty"`
}

// Candidate is one ICE candidate, in the form that browsers use.
type Candidate struct {
	Candidate     string  `json:"candidate"`
	SDPMid        *string `json:"sdpMid,omitempty"`
	SDPMLineIndex *uint16 `json:"sdpMLineIndex,omitempty"`
}

// Signal is a message from one peer to another, or the relay's refusal of one.
type Signal struct {
	// Type is TypeOffer, TypeAnswer, TypeCandidate or TypeQuit. Recv also
	// returns TypeError.
	Type string
	// Peer is the other side: the target when sending, the sender when receiving.
	Peer string
	// Session tells several negotiations between the same two peers apart.
	// Python peers do not send it back.
	Session string
	SDP     string
	// Trickle, on an offer or answer, says that its sender sends and accepts
	// candidates after the SDP. Without it the SDP must be complete.
	Trickle   bool
	Candidate *Candidate
	// Err is set for TypeError. Peer and Session then name the refused signal, if
	// the relay said which it was.
	Err error
}
