// Package client is the side of a room that the CLI, the TUI and the dashboard
// share. [Dial] makes one authenticated connection; [Connect] returns a
// [Client], which outlasts connections by reconnecting and replaying.
package client

import (
	"context"
	"log/slog"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Verify says what to do about a worker that has not proved it holds the secret.
type Verify string

// VerifyAuto goes on, unless the room has been verified with this secret before.
const (
	VerifyAuto    Verify = "auto"
	VerifyRequire Verify = "require"
	VerifyOff     Verify = "off"
)

// Options says how to reach a worker.
type Options struct {
	Relay   signaling.Endpoint
	Room    string
	Network peer.Network
	// RoomName is what the user called the room, if the relay has turned that into Room.
	RoomName string

	// Token is used if it is set, and Secret otherwise.
	Secret secrets.Found
	Token  secrets.Token
	Verify Verify
	// Invited makes VerifyAuto refuse an unverified worker from the first connection on.
	Invited bool
	// PythonWorkers says that the room is known to have workers which cannot be
	// verified. VerifyAuto then goes on, whatever Invited and earlier connections say.
	PythonWorkers bool
	// StateDir is where verified rooms are remembered. Empty remembers none.
	StateDir string

	// Worker is a worker's name or peer id. JobID picks the worker that owns
	// that job. With neither, the first by name is taken, or with PreferFree
	// the least busy, and among those the one with the most GPU memory.
	// A worker that can be verified comes before all of these preferences.
	Worker       string
	JobID        string
	PreferFree   bool
	MinGPUMemory int // MB
	// PreferSleapNN puts workers that have sleap-nn before all others.
	PreferSleapNN bool
	// Needs come before PreferFree.
	Needs Needs
	// Affinity, if set, is called concurrently for the workers that fit, when there are several.
	// Its answers come before PreferFree.
	Affinity func(context.Context, *Client) Affinity

	// Name is shown to the others in the room.
	Name string
	// Quiet clients get no events and are not listed as present.
	Quiet bool

	// Foreign translates room frames for a worker that does not speak them.
	Foreign func(conn room.Conn, worker signaling.Peer) room.Conn
	// OnStatus, if set, is told when the connection is lost, back, or given up.
	OnStatus func(Status)
	// OnWait, if set, is told now and then that a request takes long. what completes "waiting for the worker to".
	OnWait func(worker, what string)
	// Logger may be nil.
	Logger *slog.Logger

	// previous is the worker of the connection before, which is preferred to a namesake.
	previous Listing
	// verifiedBefore says that the connection before was verified.
	verifiedBefore bool
}

// Status is the state of a client's connection.
type Status int

// A client that is Lost stays so.
const (
	Connected Status = iota
	Reconnecting
	Lost
)
