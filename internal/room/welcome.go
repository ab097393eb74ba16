package room

import (
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
)

// Role says what a peer may do.
type Role string

// A read-only peer may list, download and watch; a read-write peer may do anything.
const (
	ReadWrite Role = "read-write"
	ReadOnly  Role = "read-only"
)

// Hello is a peer's first frame. Sent again later, it changes the peer's name
// and colour, and with LastSeenRev asks for a new welcome and replay.
type Hello struct {
	// LastSeenRev asks for every newer event in the buffer; 0 means all of it.
	LastSeenRev *int64 `json:"lastSeenRev,omitempty"`
	Name        string `json:"name,omitempty"`
	Colour      string `json:"colour,omitempty"`
	// Client stays the same across one program's reconnects. It keeps that
	// program's request ids apart from everybody else's.
	Client string `json:"client,omitempty"`
	// Quiet peers get no events and are not listed as present.
	Quiet bool `json:"quiet,omitempty"`
}

// Welcome is the worker's first frame. It comes again, with Gap set, if a peer
// reads so slowly that events leave the buffer before they reach it.
type Welcome struct {
	Room string `json:"room"`
	Role Role   `json:"role"`
	// You is the receiver's own id in Peers.
	You string `json:"you,omitempty"`
	// Grant is what the receiver's personal key stands for.
	Grant *people.Grant `json:"grant,omitempty"`
	// PeopleDigest tells a holder of the secret whether the worker's list of people equals its own.
	PeopleDigest *string `json:"peopleDigest,omitempty"`
	// Rev is the newest event. The state below is at least that new, so a
	// replayed event up to Rev is history, not news.
	Rev int64 `json:"rev"`
	// From is the rev after which the events that follow start.
	From    int64   `json:"from"`
	Project Project `json:"project"`
	// Gap says that some events which the peer has not seen are gone.
	Gap    bool         `json:"gap"`
	Worker Worker       `json:"worker"`
	Jobs   []Job        `json:"jobs"`
	Files  []SharedFile `json:"files"`
	Peers  []Peer       `json:"peers"`
}

// Project is the state of the room's shared files as a whole.
type Project struct {
	// Rev is the rev of the latest file change, or of the worker's start.
	Rev int64 `json:"rev"`
}

// Worker describes the machine that serves a room.
type Worker struct {
	Name       string   `json:"name"`
	Hostname   string   `json:"hostname,omitempty"`
	Version    string   `json:"version,omitempty"`
	WorkingDir string   `json:"workingDir,omitempty"`
	Mounts     []Mount  `json:"mounts,omitempty"`
	Allow      []string `json:"allow,omitempty"`
	MaxJobs    int      `json:"maxJobs,omitempty"`
	GPUs       []GPU    `json:"gpus,omitempty"`
	Slurm      bool     `json:"slurm,omitempty"`
	SleapNN    *SleapNN `json:"sleapNN,omitempty"`
	// Ports may be forwarded by peers that are not read-only.
	Ports []Port `json:"ports,omitempty"`
	// Features names what this worker can do that the first release could not.
	Features []string `json:"features,omitempty"`
}

// TooOld is the refusal of what needs a feature that the worker lacks.
func (w Worker) TooOld(what string) error {
	return Errorf(CodeUnsupported, "worker %s is too old for %s", w.Name, what).
		WithHint("run this version of sleap-rtc as the worker")
}

// Has reports whether the worker offers a feature.
func (w Worker) Has(feature string) bool { return slices.Contains(w.Features, feature) }

// Peer is somebody in the room.
type Peer struct {
	ID     string `json:"id"`
	Name   string `json:"name"`
	Colour string `json:"colour,omitempty"` // #rrggbb
	Role   Role   `json:"role"`
	// Proven says that the name is that of a personal key.
	Proven bool `json:"proven,omitempty"`
}
