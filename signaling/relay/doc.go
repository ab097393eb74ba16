// Package relay is the server that introduces the peers of a room to each other
// and, when they have no direct path, carries their encrypted packets.
//
// Call [New], then [Server.Serve] with a TCP listener. That one port serves the
// signaling WebSocket, /healthz, joined streams and TURN over WebSocket, and the
// same number on UDP serves STUN and TURN.
//
//	WebSocket /      ─▶ directory of rooms ─▶ offers, answers, peer lists  ┐
//	WebSocket /join  ─▶ pairs of sockets with one room and ticket          │
//	WebSocket /turn  ─┬▶ TURN ─▶ allocations, which exist only in memory   ├─ NATS ─ other nodes
//	UDP              ─┘          and reach only others of the same room    ┘
//
// Peers do not trust the relay: it never learns a room secret, and cannot pass
// their handshake. The zero [Config] gives an open relay, where knowing a room's
// name is enough to register in it and nothing is stored. [Config.Accounts]
// restricts who may use it, and [Config.NATS] makes several servers act as one.
//
// The messages are those of package signaling.
package relay
