package client

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Listing is what the relay says of a worker. Nothing in it is verified.
type Listing struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Hostname    string `json:"hostname,omitempty"`
	Status      string `json:"status,omitempty"`
	GPU         string `json:"gpu,omitempty"`
	GPUMemoryMB int    `json:"gpuMemoryMB"`
	Running     int    `json:"running"`
	Queued      int    `json:"queued"`
	// SleapNN is a version, [room.NoSleapNN], or empty if the worker does not say.
	SleapNN string `json:"sleapNN,omitempty"`
	// Native is false for a worker of the Python tool.
	Native bool `json:"native"`

	jobPrefix         string
	keyProofs         string
	takesPersonalKeys bool
	// gpus counts those that sleap-nn can use. A worker of an earlier release does not say that it has slurm.
	gpus  int
	slurm bool
}

func listingOf(p signaling.Peer) Listing {
	text := func(key string) string {
		s, _ := p.Metadata.Properties[key].(string)
		return s
	}
	number := func(key string) int {
		f, _ := p.Metadata.Properties[key].(float64)
		return int(min(max(f, 0), 1<<30))
	}
	return Listing{
		ID:          p.ID,
		Name:        cmp.Or(text("worker_name"), text("name"), p.ID),
		Hostname:    text("hostname"),
		Status:      text("status"),
		GPU:         cmp.Or(text("gpu_model"), text("gpu_name")),
		GPUMemoryMB: number("gpu_memory_mb"),
		Running:     number("running_jobs"),
		Queued:      number("queued_jobs"),
		SleapNN:     text(room.PropertySleapNN),
		Native:      text("protocol") == room.Protocol,
		jobPrefix:   text("job_prefix"),
		keyProofs:   text(room.PropertyKeyProofs),

		takesPersonalKeys: p.Metadata.Properties[room.PropertyPeople] == true,
		// A Python worker gives no count.
		gpus:  max(number("gpu_count"), min(number("gpu_memory_mb"), 1)),
		slurm: p.Metadata.Properties[room.PropertySlurm] == true,
	}
}

// listingsOf sorts by name. Among namesakes, those with a proof of our key come first.
func (o Options) listingsOf(peers []signaling.Peer) []Listing {
	listings := make([]Listing, len(peers))
	for i, p := range peers {
		listings[i] = listingOf(p)
	}
	listings = o.provenFirst(listings)
	slices.SortStableFunc(listings, func(a, b Listing) int { return strings.Compare(a.Name, b.Name) })
	return listings
}

func (o Options) provenFirst(workers []Listing) []Listing {
	return append(filter(workers, o.proven), slices.DeleteFunc(slices.Clone(workers), o.proven)...)
}

// Workers lists the room's workers by name, and first those whose listing has a proof of our key.
func Workers(ctx context.Context, opts Options) ([]Listing, error) {
	peers, err := peer.Workers(ctx, opts.Relay, opts.Room)
	if err != nil {
		return nil, opts.explain(err, Listing{})
	}
	return opts.provenFirst(opts.listingsOf(peers)), nil
}

// candidates returns the workers that fit the options, best first, and never none.
func (o Options) candidates(all []Listing) ([]Listing, error) {
	fit := all
	if slices.ContainsFunc(all, func(w Listing) bool { return w.ID == o.previous.ID }) {
		return o.previousAmong(all), nil
	}
	if o.Worker != "" {
		fit = filter(fit, func(w Listing) bool { return w.Name == o.Worker || w.ID == o.Worker })
		if len(fit) == 0 {
			return nil, o.noneFits(all, "no worker named %q", o.Worker)
		}
	}
	if o.JobID != "" {
		owners := filter(fit, func(w Listing) bool { return w.jobPrefix != "" && strings.HasPrefix(o.JobID, w.jobPrefix) })
		switch {
		case len(owners) > 0:
			fit = owners
		case o.noneCanOwn(fit):
			return nil, o.errNoOwner(fit)
		case len(filter(fit, o.proven)) == 1: // Strangers beside it change nothing.
			fit = filter(fit, o.proven)
		case len(fit) > 1:
			return nil, o.noneFits(all, "no worker that owns job %q", o.JobID)
		}
	}
	fit = filter(fit, func(w Listing) bool { return w.GPUMemoryMB >= o.MinGPUMemory })
	if len(fit) == 0 {
		return nil, o.noneFits(all, "no worker with %d MB of GPU memory", o.MinGPUMemory)
	}
	if o.PreferFree {
		slices.SortStableFunc(fit, func(a, b Listing) int {
			return cmp.Or(
				cmp.Compare(a.busy(), b.busy()),
				cmp.Compare(a.Running+a.Queued, b.Running+b.Queued),
				cmp.Compare(b.GPUMemoryMB, a.GPUMemoryMB),
			)
		})
	}
	slices.SortStableFunc(fit, func(a, b Listing) int { return cmp.Compare(o.Needs.rank(a), o.Needs.rank(b)) })
	if o.PreferSleapNN {
		slices.SortStableFunc(fit, func(a, b Listing) int { return cmp.Compare(a.sleapNNRank(), b.sleapNNRank()) })
	}
	return fit, nil
}

// wholeJobID starts with the four digits that stand for the job's worker.
var wholeJobID = regexp.MustCompile(`^job_[0-9a-f]{8}(\.\d+)?$`)

// noneCanOwn is for workers of which none has claimed the job. It reports whether they all say which ids are theirs.
func (o Options) noneCanOwn(workers []Listing) bool {
	if ours := filter(workers, o.proven); len(ours) > 0 && !o.PythonWorkers {
		workers = ours
	}
	silent := slices.ContainsFunc(workers, func(w Listing) bool { return w.jobPrefix == "" })
	return o.Worker == "" && wholeJobID.MatchString(o.JobID) && !silent
}

// errNoOwner tells a worker that this machine has seen, and that is away, from an id that may be mistyped.
func (o Options) errNoOwner(workers []Listing) error {
	if list := o.People(); list != nil {
		if name := list.OwnerOf(o.ownName(), o.JobID, time.Now()); name != "" {
			return fault.New(fault.Unreachable, "worker %s, which has job %s, is not in room %s now", name, o.JobID, o.Room).
				Hint("try again once it is back; a worker that restarts or has lost the network keeps its jobs")
		}
	}
	// Scripts know these exit codes: a room's only worker has no such job, and among several none is found.
	kind := fault.Unreachable
	if len(workers) == 1 || len(filter(workers, o.proven)) == 1 {
		kind = fault.Failed
	}
	return fault.New(kind, "job %s belongs to no worker that is in room %s now", o.JobID, o.Room).
		Hint("check the id with `sleap-rtc --room %s jobs`", Quote(o.Room)).
		Hint("if it is right, its worker is away; try again once that is back")
}

// previousAmong returns the worker of the connection before. Its id is listed, but a
// stranger may have taken that, so the same worker under another id follows.
func (o Options) previousAmong(all []Listing) []Listing {
	was := o.previous
	sameID := filter(all, func(w Listing) bool { return w.ID == was.ID })
	return append(sameID, filter(all, func(w Listing) bool {
		return w.ID != was.ID && w.Name == was.Name && w.Hostname == was.Hostname && w.jobPrefix == was.jobPrefix
	})...)
}

// sleapNNRank puts a worker that does not say between those that have sleap-nn and those that lack it.
func (w Listing) sleapNNRank() int {
	switch w.SleapNN {
	case room.NoSleapNN:
		return 2
	case "":
		return 1
	}
	return 0
}

func (w Listing) busy() int {
	if w.Status == "" || w.Status == "available" {
		return 0
	}
	return 1
}

func filter(workers []Listing, fits func(Listing) bool) []Listing {
	return slices.DeleteFunc(slices.Clone(workers), func(w Listing) bool { return !fits(w) })
}

func (o Options) noneFits(all []Listing, format string, args ...any) error {
	const most = 10
	var names []string
	for _, w := range all[:min(len(all), most)] {
		names = append(names, w.Name)
	}
	return fault.New(fault.Unreachable, "room %s has "+format, append([]any{o.Room}, args...)...).
		Hint("its workers are %s; see `sleap-rtc --room %s workers`", strings.Join(names, ", "), Quote(o.Room))
}
