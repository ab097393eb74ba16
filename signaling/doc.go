// Package signaling holds the messages of a sleap-rtc relay and a client for them.
//
// A relay introduces the peers of a room to each other. It is not trusted:
// everything it says is a claim, and no room secret or room token is ever given
// to this package. Package peer builds authenticated connections on top of it,
// and most programs want that package instead.
//
//	client                      relay                      worker
//	  │── identify (accounts) ───▶│◀── identify, register ───│
//	  │── register, discover ────▶│                          │
//	  │◀─ registered, peer list ──│                          │
//	  │── offer ─────────────────▶│── offer ────────────────▶│
//	  │◀───────────────── answer ─│◀───────────────── answer ─│
//
// Call [Dial] with an [Endpoint] and a [Registration], then exchange [Signal]
// values with [Client.Send] and [Client.Recv]. A Client does not redial: when
// [Client.Done] is closed, dial again.
//
// Two peers that have agreed on a ticket get a byte stream through the relay from
// [Endpoint.Join].
//
// The messages are a superset of those of the Python sleap-rtc, so either
// tool's peers can use either tool's relay. Unknown types and fields are ignored.
package signaling
