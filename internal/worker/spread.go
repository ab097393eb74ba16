package worker

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// spreadRevocations takes them to workers that were away, until ctx ends. A worker holds the
// secret like any other client. While it knows of no revocation, it does nothing.
func (w *Worker) spreadRevocations(ctx context.Context, opts *Options) {
	s := spreader{log: w.cfg.Logger, tell: func(id string) error { return w.tell(ctx, opts, id) }}
	repeat(ctx, spreadEvery, func() {
		digest := w.people.revocationsDigest()
		if digest == "" {
			return
		}
		workers, err := peer.Workers(ctx, opts.Relay, opts.Room)
		if err != nil {
			return // The listener reports a relay that is away.
		}
		var differences []difference
		for _, other := range workers {
			properties := other.Metadata.Properties
			theirs, _ := properties[room.PropertyRevocations].(string)
			if properties[room.PropertyPeople] == true && theirs != digest && opts.isOurs(other) {
				differences = append(differences, difference{id: other.ID, theirs: theirs, ours: digest})
			}
		}
		s.settle(ctx, differences)
	})
}

// difference is another worker that lists other revocations than this one has, by their digests.
type difference struct{ id, theirs, ours string }

// spreader deals with each difference once. One may last: the other worker knows more, or no path leads to it.
type spreader struct {
	log  *slog.Logger
	tell func(id string) error
	// efforts has the differences of the latest round.
	efforts map[difference]effort
}

type effort struct {
	told bool
	// Until then, the next try comes pause after the last.
	tried time.Time
	pause time.Duration
}

func (s *spreader) settle(ctx context.Context, differences []difference) {
	efforts := map[difference]effort{}
	for _, d := range differences {
		e := s.efforts[d]
		if !e.told && time.Since(e.tried) >= e.pause {
			err := s.tell(d.id)
			if err != nil && e.pause == 0 && ctx.Err() == nil {
				s.log.Warn("cannot pass the revocations on to another worker; will keep trying", "id", d.id, "err", err)
			}
			e = effort{told: err == nil, tried: time.Now(), pause: min(max(2*e.pause, spreadEvery), maxSpreadPause)}
		}
		efforts[d] = e
	}
	s.efforts = efforts
}

// isOurs reports whether a listing has a proof of the secret.
func (o *Options) isOurs(listed signaling.Peer) bool {
	name, _ := listed.Metadata.Properties["worker_name"].(string)
	proofs, _ := listed.Metadata.Properties[room.PropertyKeyProofs].(string)
	return slices.Contains(strings.Fields(proofs), room.KeyProof(o.Secret.Secret.Bytes(), o.Room, listed.ID, name))
}

// tell only gives. If the other worker knows more, it will come by itself.
func (w *Worker) tell(ctx context.Context, opts *Options, id string) error {
	ctx, cancel := context.WithTimeout(ctx, spreadTimeout)
	defer cancel()
	conn, err := peer.Dial(ctx, peer.DialConfig{
		Relay:           opts.Relay,
		Room:            opts.Room,
		Network:         opts.Network,
		Secret:          opts.Secret.Secret,
		RequireVerified: true,
		Choose: func(workers []signaling.Peer) (signaling.Peer, error) {
			i := slices.IndexFunc(workers, func(p signaling.Peer) bool { return p.ID == id })
			if i < 0 {
				return signaling.Peer{}, errors.New("it has left the room")
			}
			return workers[i], nil
		},
	})
	if err != nil {
		return err
	}
	link := room.NewLink(conn, room.Handlers{})
	defer func() { _ = link.Close() }()
	if err := link.Send(ctx, room.TypeHello, room.Hello{Name: "worker " + w.cfg.Name, Quiet: true}); err != nil {
		return err
	}
	revoked := people.Entries{Revoked: w.people.list.Entries().Revoked}
	return link.Call(ctx, room.TypePeople, room.PeopleRequest{Entries: revoked}, nil)
}
