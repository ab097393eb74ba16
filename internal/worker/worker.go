// Package worker serves a room: it answers the requests of admitted peers with
// the machine's files and jobs, and streams the room's events to them.
//
// [Worker.ServeCaller] works over any message connection, so data channels,
// WebSockets and translated Python peers share one code path and one role
// check. [Run] puts a worker on a relay.
package worker

import (
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/review"
)

// Config says what a worker serves.
type Config struct {
	Room    string
	Name    string
	Version string
	Files   FilesConfig
	Jobs    JobsConfig
	// Ports may be forwarded.
	Ports []room.Port
	// StateDir holds the audit and the list of people. Without it there is no audit, and no personal key is taken.
	StateDir string
	Logger   *slog.Logger
	// access is set by Run.
	access access
}

// Worker is one room's state on one machine.
type Worker struct {
	cfg         Config
	hostname    string
	events      *room.Log
	files       *fileService
	jobs        *jobService
	ports       *portService
	people      *peopleService
	audit       *auditService
	review      *review.Service
	requests    map[string]request
	streamTypes map[string]streamType
	replies     *replyCache
	budget      *budget
	feeds       sync.Map // from *session to its sent
	sessions    atomic.Int64

	mu      sync.Mutex
	present []room.Peer
}

// New opens the worker's files and job records. The caller must close it.
func New(cfg Config) (*Worker, error) {
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	w := &Worker{cfg: cfg, events: room.NewLog(room.LogEvents, room.LogBytes), replies: newReplyCache(rememberedReplies)}
	w.budget = newBudget()
	w.hostname, _ = os.Hostname()
	var err error
	if w.files, err = openFiles(cfg, w.events); err != nil {
		return nil, err
	}
	w.audit = openAudit(cfg)
	w.people = openPeople(cfg, w.audit)
	if w.jobs, err = w.openJobs(); err != nil {
		w.files.close()
		return nil, err
	}
	w.requests = map[string]request{room.TypePing: {read: true, serve: ping}}
	maps.Copy(w.requests, w.ownerRequests())
	maps.Copy(w.requests, w.files.requests())
	maps.Copy(w.requests, w.manageRequests())
	maps.Copy(w.requests, w.jobs.requests())
	w.review = review.New(w.files.tree, w.jobs.queue.Python)
	maps.Copy(w.requests, reviewRequests(w.review))
	w.ports = newPortService(cfg.Ports, cfg.Logger)
	w.streamTypes = w.files.streamTypes()
	maps.Copy(w.streamTypes, w.ports.streamTypes())
	return w, nil
}

// Close ends the worker's jobs and releases its files.
func (w *Worker) Close() {
	w.review.Close()
	w.jobs.close()
	w.files.close()
	w.audit.close()
}

// Describe returns the room as it stands.
func (w *Worker) Describe() room.Welcome {
	welcome := room.Welcome{
		Room:   w.cfg.Room,
		Worker: room.Worker{Name: w.cfg.Name, Hostname: w.hostname, Version: w.cfg.Version},
		Jobs:   []room.Job{},
		Files:  []room.SharedFile{},
	}
	// The revs come first, so that the state is never older than they say.
	welcome.Rev, welcome.Project.Rev = w.events.Revs()
	w.files.describe(&welcome)
	w.jobs.describe(&welcome)
	w.ports.describe(&welcome)
	welcome.Worker.Features = append(welcome.Worker.Features, room.FeatureReview)
	if w.cfg.StateDir != "" {
		welcome.Worker.Features = append(welcome.Worker.Features, room.FeaturePeople)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	welcome.Peers = append([]room.Peer{}, w.present...)
	return welcome
}

// setPresent lists or updates the peer with this id, or with nil removes it.
func (w *Worker) setPresent(id string, peer *room.Peer) {
	w.mu.Lock()
	defer w.mu.Unlock()
	i := slices.IndexFunc(w.present, func(p room.Peer) bool { return p.ID == id })
	switch {
	case peer == nil && i >= 0:
		w.present = slices.Delete(w.present, i, i+1)
	case peer != nil && i < 0:
		w.present = append(w.present, *peer)
	case peer != nil && w.present[i] != *peer:
		w.present[i] = *peer
	default:
		return
	}
	if _, err := w.events.Append(room.PeersEvent(append([]room.Peer{}, w.present...))); err != nil {
		w.cfg.Logger.Error("cannot announce who is here", "err", err)
	}
}
