package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
)

// Roster is this machine's list of people, and the way to the workers that keep one too.
type Roster struct {
	opts client.Options
	list *people.List
	warn func(format string, args ...any)
}

// OpenRoster reads the list. warn gets the failures that need not stop a command.
func OpenRoster(opts client.Options, warn func(format string, args ...any)) (*Roster, error) {
	opts.Worker = "" // A revocation is for all of them.
	r := &Roster{opts: opts, list: opts.People(), warn: warn}
	if r.list == nil {
		return nil, errNoSecret
	}
	if err := r.list.Load(); err != nil {
		warn("%v", err)
	}
	return r, nil
}

// save fails only if this machine would forget.
func (r *Roster) save() error {
	own, shared := r.list.Save()
	if shared != nil {
		r.warn("cannot write the list of people into the secrets folder: %v", shared)
	}
	if own != nil {
		return fmt.Errorf("cannot save the list of people: %w", own)
	}
	return nil
}

// Invite records a new grant. It needs no network.
func (r *Roster) Invite(name string, readOnly bool, life time.Duration) (people.Grant, error) {
	grant := people.NewGrant(name, readOnly, r.list.Next(name, time.Now()), life)
	if err := r.list.Add(people.Entries{Invited: []people.Grant{grant}}); err != nil {
		return grant, err
	}
	return grant, r.save()
}

// Exchange merges the list with every worker's. With jobsOf, the answers say what has become of that person's jobs.
func (r *Roster) Exchange(ctx context.Context, jobsOf string) Round[room.PeopleReply] {
	round := askAll(ctx, r.opts, "personal keys", func(c *client.Client) (room.PeopleReply, error) {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		return c.ExchangePeople(ctx, r.list, jobsOf)
	})
	if err, _ := r.list.Save(); err != nil { // Only what was learnt from the workers is at stake.
		r.warn("cannot save the list of people: %v", err)
	}
	return round
}

// Revoke ends all keys issued to a name so far. It saves that first, so that later connections
// carry it to the workers which it does not reach now.
func (r *Roster) Revoke(ctx context.Context, name string) (Round[room.PeopleReply], error) {
	if err := r.record(name); err != nil {
		return Round[room.PeopleReply]{}, err
	}
	round := r.Exchange(ctx, name)
	// A worker may know of a key from a machine whose clock is ahead of this one's.
	if r.hasUnrevoked(name) {
		if err := r.record(name); err != nil {
			return round, err
		}
		round = r.Exchange(ctx, name)
	}
	return round, ctx.Err()
}

func (r *Roster) record(name string) error {
	revocation := people.Revocation{Name: name, At: r.list.Next(name, time.Now()).UnixMilli()}
	if err := r.list.Add(people.Entries{Revoked: []people.Revocation{revocation}}); err != nil {
		return err
	}
	return r.save()
}

func (r *Roster) hasUnrevoked(name string) bool {
	return slices.ContainsFunc(r.list.Entries().Invited, func(g people.Grant) bool {
		return people.SameName(g.Name, name) && r.list.RevokedAt(g.Name, g.Issued) == 0
	})
}

// Knows reports whether the list has an invitation for this name.
func (r *Roster) Knows(name string) bool {
	return slices.ContainsFunc(r.list.Entries().Invited, func(g people.Grant) bool { return people.SameName(g.Name, name) })
}

// The states of a key.
const (
	Active  = "active"
	Expired = "expired"
	Revoked = "revoked"
)

// Person is one invitation, and what has become of it. Times are Unix milliseconds.
type Person struct {
	people.Grant
	State    string `json:"state"`
	Revoked  int64  `json:"revoked,omitempty"`
	LastSeen int64  `json:"lastSeen,omitempty"`
	// SeenOn is the worker of LastSeen.
	SeenOn string `json:"seenOn,omitempty"`
}

// People returns every invitation, by name, with what the workers' answers say of it.
func (r *Roster) People(answers []Answer[room.PeopleReply]) (all []Person) {
	for _, grant := range r.list.Entries().Invited {
		p := Person{Grant: grant, State: Active, Revoked: r.list.RevokedAt(grant.Name, grant.Issued)}
		switch {
		case p.Revoked != 0:
			p.State = Revoked
		case grant.Expired(time.Now()):
			p.State = Expired
		}
		for _, answer := range answers {
			if seen := answer.Reply.Seen[grant.ID]; seen > p.LastSeen {
				p.LastSeen = seen
				p.SeenOn = answer.Worker
			}
		}
		all = append(all, p)
	}
	slices.SortStableFunc(all, func(a, b Person) int { return cmp.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)) })
	return all
}
