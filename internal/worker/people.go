package worker

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
)

// peopleService decides which personal keys are good, at the handshake and for as long as they are in use.
type peopleService struct {
	// list is nil in a worker that takes no personal keys.
	list      *people.List
	stateDir  string
	otherKeys []room.KeyKind
	log       *slog.Logger
	audit     *auditService

	mu sync.Mutex
	// unreadable is why the latest reading of the list failed. All have failed since unreadableSince.
	unreadable      error
	unreadableSince time.Time
	visits          map[*visit]struct{}
	// recorded are the revocations that the audit has, or that came before the start.
	recorded map[people.Revocation]bool
	// digest is that of the recorded revocations.
	digest string
}

// visit is a connection with a personal key.
type visit struct {
	grant people.Grant
	end   func()
}

func openPeople(cfg Config, audit *auditService) *peopleService {
	p := &peopleService{
		stateDir:  cfg.StateDir,
		otherKeys: cfg.access.otherKeys,
		log:       cfg.Logger,
		audit:     audit,
		visits:    map[*visit]struct{}{},
		recorded:  map[people.Revocation]bool{},
	}
	if !cfg.takesPersonalKeys() {
		return p
	}
	p.list = people.Open(cfg.StateDir, cfg.access.secret)
	p.load()
	p.newRevocations()
	return p
}

// load reads what other processes have added to the list.
func (p *peopleService) load() {
	err := drive.Run(p.list.Load, p.list.Folders()...)
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case err != nil && p.unreadable == nil:
		p.unreadableSince = time.Now()
		p.log.Error("refusing every personal key", "err", err)
	case err == nil && p.unreadable != nil:
		p.log.Info("the list of revoked people can be read again")
	}
	p.unreadable = err
}

// save fails if a restart would lose something. The secrets folder may be read-only here.
func (p *peopleService) save() error {
	return drive.Run(func() error {
		own, _ := p.list.Save()
		return own
	}, p.list.Folders()...)
}

// problem returns why the list cannot be read, once that has lasted for patience.
func (p *peopleService) problem(patience time.Duration) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.unreadableSince) < patience {
		return nil
	}
	return p.unreadable
}

// judge returns nil if a key is good now. patience is as for problem.
func (p *peopleService) judge(g people.Grant, patience time.Duration) error {
	switch {
	case p.revoked(g.Name, g.Issued):
		return handshake.Declined(room.DeclinedRevoked)
	case g.Expired(time.Now()):
		return handshake.Declined(room.DeclinedExpired)
	case p.problem(patience) != nil:
		return handshake.Declined(room.DeclinedUnchecked)
	}
	return nil
}

func (p *peopleService) revoked(name string, issued int64) bool {
	return p.list != nil && p.list.RevokedAt(name, issued) != 0
}

// grantCheck is for the handshake. It is nil if the worker takes no personal keys.
func (p *peopleService) grantCheck() func(string) error {
	if p.list == nil {
		return nil
	}
	return func(encoded string) error {
		grant, err := people.DecodeGrant(encoded)
		if err != nil {
			return handshake.Declined(room.DeclinedUnknown)
		}
		p.load()
		// An invitation is made with no step here, so this may be the first word of it.
		_ = p.list.Add(people.Entries{Invited: []people.Grant{grant}}) // Only revocations are refused.
		return p.judge(grant, 0)
	}
}

// enter has end called once the key is no longer good, until leave is called.
func (p *peopleService) enter(grant people.Grant, end func()) (leave func()) {
	v := &visit{grant: grant, end: end}
	p.mu.Lock()
	p.visits[v] = struct{}{}
	p.mu.Unlock()
	p.check(v) // A revocation may have come since the handshake.
	p.saw(grant)
	return func() {
		p.mu.Lock()
		delete(p.visits, v)
		p.mu.Unlock()
		p.saw(grant)
	}
}

func (p *peopleService) saw(grant people.Grant) {
	note := func() error { return p.list.SawKey(grant, time.Now()) }
	if err := drive.Run(note, p.stateDir); err != nil {
		p.log.Debug("cannot note when a person was here", "err", err)
	}
}

func (p *peopleService) currentVisits() (visits []*visit) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for v := range p.visits {
		visits = append(visits, v)
	}
	return visits
}

// check ends a visit whose key is no longer good. One failure of a busy file server ends none.
func (p *peopleService) check(v *visit) {
	if p.judge(v.grant, unreadablePatience) != nil {
		v.end()
	}
}

// newRevocations returns each revocation once.
func (p *peopleService) newRevocations() (fresh []people.Revocation) {
	all := p.list.Entries().Revoked
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range all {
		if !p.recorded[r] {
			p.recorded[r] = true
			fresh = append(fresh, r)
		}
	}
	if len(fresh) > 0 {
		p.digest = p.list.RevokedDigest()
	}
	return fresh
}

func (p *peopleService) revocationsDigest() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.digest
}

// recordRevocations puts the new ones into the audit, as brought by somebody.
func (p *peopleService) recordRevocations(by room.AuditEntry) {
	for _, r := range p.newRevocations() {
		p.log.Info("revoked", "name", r.Name)
		by.Action = room.AuditRevoke
		by.Target = r.Name
		by.Detail = "keys issued up to " + time.UnixMilli(r.At).UTC().Format(time.RFC3339)
		p.audit.record(by)
	}
}

// tendPeople ends what has been revoked or has expired, until ctx ends.
func (w *Worker) tendPeople(ctx context.Context) {
	p := w.people
	if p.list == nil {
		return
	}
	// The disk has a goroutine of its own, so that a share which hangs keeps no key alive past its time.
	var disk sync.WaitGroup
	defer disk.Wait()
	disk.Go(func() { p.tendDisk(ctx, w.jobs.queue.HasInvitedWork) })
	repeat(ctx, peopleEvery, w.enforceList)
}

// tendDisk reads and saves the list, and notes who is here, until ctx ends.
func (p *peopleService) tendDisk(ctx context.Context, hasInvitedWork func() bool) {
	var loaded, noted time.Time
	var saved, tried string // digests
	repeat(ctx, peopleEvery, func() {
		visits := p.currentVisits()
		pause := idleListEvery
		if len(visits) > 0 {
			pause = visitedListEvery
		} else if hasInvitedWork() {
			pause = workingListEvery
		}
		if time.Since(loaded) >= pause {
			p.load()
			loaded = time.Now()
			tried = saved
		}
		p.recordRevocations(room.AuditEntry{Via: "the list on disk"})
		if digest := p.list.Digest(); digest != tried {
			tried = digest
			if p.save() == nil { // A request to revoke reports the failure.
				saved = digest
			}
		}
		if time.Since(noted) >= time.Minute {
			for _, v := range visits {
				p.saw(v.grant)
			}
			noted = time.Now()
		}
	})
}

func (w *Worker) enforceList() {
	for _, v := range w.people.currentVisits() {
		w.people.check(v)
	}
	w.jobs.queue.CancelRevoked()
}

// repeat calls do at once, and then after each pause until ctx ends.
func repeat(ctx context.Context, pause time.Duration, do func()) {
	for {
		do()
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// ownerRequests are those of [room.FeaturePeople].
func (w *Worker) ownerRequests() map[string]request {
	return map[string]request{
		room.TypePeople: {owner: true, urgent: true, repeatable: true, serve: decoded(w.mergePeople)},
		room.TypeAudit:  {owner: true, repeatable: true, serve: decoded(w.audit.query)},
	}
}

func (w *Worker) mergePeople(_ context.Context, c call, request room.PeopleRequest) (any, error) {
	p := w.people
	if p.list == nil {
		return nil, room.Errorf(room.CodeUnsupported, "worker %s has no state folder, so it takes no personal keys", w.cfg.Name)
	}
	refused := p.list.Add(request.Entries)
	p.recordRevocations(c.session.auditEntry())
	w.enforceList()
	if refused != nil {
		return nil, room.Errorf(room.CodeBadRequest, "%v", refused)
	}
	p.load()
	if err := p.save(); err != nil {
		return nil, room.Errorf(room.CodeFailed, "the worker cannot save its list, so a restart would lose it: %v", err).
			WithHint("make room in the worker's state folder, and run the command again")
	}
	reply := room.PeopleReply{Entries: p.list.Entries(), Seen: p.list.KeysSeen(), OtherKeys: p.otherKeys}
	if request.JobsOf != "" {
		fits := func(name string) bool { return people.SameName(name, request.JobsOf) }
		reply.Cancelled, reply.Running = w.jobs.queue.AfterRevocation(fits)
	}
	if err := p.problem(0); err != nil {
		reply.Problem = err.Error()
	}
	return reply, nil
}

// greet adds to a welcome what depends on the peer's key.
func (p *peopleService) greet(w *room.Welcome, c Caller) {
	if c.Key == room.KeySecret && p.list != nil {
		w.PeopleDigest = new(p.list.Digest())
	}
	if c.proven() {
		w.Grant = &c.grant
	}
}
