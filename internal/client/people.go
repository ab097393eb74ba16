package client

import (
	"context"
	"errors"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
)

// exchangeTimeout is how long a command that has done its work may still take to bring a worker's list up to date.
const exchangeTimeout = 10 * time.Second

// Grant returns what the personal key in use stands for, if it is one.
func (o Options) Grant() (people.Grant, bool) {
	grant, err := people.DecodeGrant(o.Token.Grant())
	return grant, err == nil
}

// HasRoomToken reports whether the key in use is a token, which admits to one worker only.
func (o Options) HasRoomToken() bool { return !o.Token.IsZero() && o.Token.Grant() == "" }

// KeyID is a short name for the personal key or the secret in use, which gives nothing of it away.
func (o Options) KeyID() string {
	if grant, personal := o.Grant(); personal {
		return grant.ID
	}
	return o.Secret.Secret.Fingerprint()
}

// People returns this machine's list of people, not yet loaded. It is nil unless the key in use is the secret.
func (o Options) People() *people.List {
	if o.StateDir == "" || !o.Token.IsZero() || o.Secret.Secret.IsZero() {
		return nil
	}
	return people.Open(o.StateDir, o.Secret)
}

// noteWorkers remembers the workers, so that a revocation or a job's id can name one that is away.
func (o Options) noteWorkers(workers []Listing) {
	list := o.People()
	for _, w := range workers {
		if list != nil && w.takesPersonalKeys && o.proven(w) {
			_ = list.SawWorker(o.ownName(), w.Name, w.jobPrefix, time.Now()) // No command fails over a note.
		}
	}
}

// ExchangePeople merges the worker's list of people with this one, both ways. The caller saves the list.
// With jobsOf, the reply says what has become of that person's jobs.
func (c *Client) ExchangePeople(ctx context.Context, list *people.List, jobsOf string) (reply room.PeopleReply, err error) {
	if !c.Info().Verified {
		return reply, errors.New("the worker is unverified")
	}
	if err := c.Call(ctx, room.TypePeople, room.PeopleRequest{Entries: list.Entries(), JobsOf: jobsOf}, &reply); err != nil {
		return reply, err
	}
	return reply, list.Add(reply.Entries)
}

// startExchangeLocked brings the worker up to date in the background, and learns what it knows.
func (c *Client) startExchangeLocked(welcome room.Welcome) {
	if welcome.PeopleDigest == nil || c.opts.People() == nil {
		return
	}
	before, done := c.exchanged, make(chan struct{})
	c.exchanged = done
	go func() {
		defer close(done)
		if before != nil {
			<-before
		}
		err := c.exchangeIfDifferent(*welcome.PeopleDigest)
		if err != nil && !errors.Is(err, errClosed) && c.opts.Logger != nil {
			c.opts.Logger.Warn("cannot compare the lists of revoked people", "worker", welcome.Worker.Name, "err", err)
		}
	}()
}

func (c *Client) exchangeIfDifferent(digest string) error {
	list := c.opts.People()
	unreadable := list.Load()
	if list.Digest() == digest {
		return unreadable
	}
	ctx, cancel := context.WithTimeout(context.Background(), exchangeTimeout)
	defer cancel()
	if _, err := c.Link(ctx); err != nil || !c.Info().Verified {
		return err
	}
	if _, err := c.ExchangePeople(ctx, list, ""); err != nil {
		return err
	}
	unsaved, _ := list.Save() // The secrets folder may be read-only here.
	return errors.Join(unreadable, unsaved)
}

// awaitExchange keeps a short command from leaving before its revocations have arrived.
func (c *Client) awaitExchange() {
	c.mu.Lock()
	done := c.exchanged
	c.mu.Unlock()
	if done != nil {
		<-done
	}
}

// ShareRevocations does for the worker of a bare connection what a [Client] does by itself.
// It costs a connection, and so does nothing unless this machine knows of a revocation.
func ShareRevocations(ctx context.Context, opts Options, info Info) {
	list := opts.People()
	if list == nil || !info.Verified || !info.Worker.takesPersonalKeys {
		return
	}
	if err := list.Load(); err == nil && len(list.Entries().Revoked) == 0 {
		return
	}
	opts.Quiet = true
	if c, err := Connect(ctx, info.Again(opts)); err == nil { // The next connection tries again.
		_, _ = c.Welcome(ctx)
		c.Close()
	}
}
