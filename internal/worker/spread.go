package worker

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// spreadRevocations takes them to workers that were away, until ctx ends. A worker holds the
// secret like any other client. While it knows of no revocation, it does nothing.
func (w *Worker) spreadRevocations(ctx context.Context, opts *Options) {
	repeat(ctx, spreadEvery, func() {
		digest := w.people.revocationsDigest()
		if digest == "" {
			return
		}
		workers, _ := peer.Workers(ctx, opts.Relay, opts.Room) // The listener reports a relay that is away.
		for _, other := range workers {
			properties := other.Metadata.Properties
			if properties[room.PropertyPeople] != true || properties[room.PropertyRevocations] == digest || !opts.isOurs(other) {
				continue
			}
			if err := w.tell(ctx, opts, other.ID); err != nil && ctx.Err() == nil {
				w.cfg.Logger.Warn("cannot pass the revocations on to another worker", "id", other.ID, "err", err)
			}
		}
	})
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
