package people

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// Entries is a list, or a part of one, as it travels.
type Entries struct {
	Invited []Grant      `json:"invited,omitempty"`
	Revoked []Revocation `json:"revoked,omitempty"`
}

// List is who has been invited and revoked under one secret. It only grows, and
// two lists merge by union. It is safe for concurrent use.
type List struct {
	secret secrets.Secret
	own    folder
	// shared is zero unless the secret comes from the secrets folder, which other machines may read too.
	shared folder

	// disk is held while the folders are used, and is taken before mu. A share that hangs never holds mu.
	disk sync.Mutex
	// damaged has the paths of the files that could not be read. It belongs to disk.
	damaged map[string]bool

	mu      sync.Mutex
	records map[string]record // by file name
}

// Open returns the list of a secret, kept under stateDir. It is empty until [List.Load].
func Open(stateDir string, secret secrets.Found) *List {
	id := keyed(secret.Secret, "sleap-rtc people v1")
	l := &List{
		secret:  secret.Secret,
		own:     folder{path: filepath.Join(stateDir, "people", id)},
		damaged: map[string]bool{},
		records: map[string]record{},
	}
	if dir, err := secrets.Dir(); err == nil && filepath.Dir(secret.Source) == dir {
		l.shared = folder{path: filepath.Join(dir, ".people", id), beside: dir}
	}
	return l
}

func (l *List) folders() []folder {
	if l.shared.path == "" {
		return []folder{l.own}
	}
	return []folder{l.own, l.shared}
}

// Folders returns the paths that [List.Load] and [List.Save] use.
func (l *List) Folders() (paths []string) {
	for _, f := range l.folders() {
		paths = append(paths, f.path)
	}
	return paths
}

// Load adds what is new in the folders. After an error, a revocation may be missing.
func (l *List) Load() error {
	l.disk.Lock()
	defer l.disk.Unlock()
	var failures []error
	for _, f := range l.folders() {
		found, err := f.read(l.snapshot(), l.damaged)
		l.mu.Lock()
		maps.Copy(l.records, found)
		l.mu.Unlock()
		failures = append(failures, err)
	}
	if err := errors.Join(failures...); err != nil {
		return fmt.Errorf("the list of revoked people cannot be read: %w", err)
	}
	return nil
}

// Save writes what the folders lack. Not everybody who reads a shared one may write there, so its failure is told apart.
func (l *List) Save() (own, shared error) {
	l.disk.Lock()
	defer l.disk.Unlock()
	records := l.snapshot()
	if l.shared.path != "" {
		shared = l.shared.write(records, l.damaged)
	}
	return l.own.write(records, l.damaged), shared
}

func (l *List) snapshot() map[string]record {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.records)
}

// Add merges entries into the list in memory. One that is refused holds back no other.
// Invitations past the limit are left out in silence: no admission depends on them.
func (l *List) Add(more Entries) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	have := l.entriesLocked()
	var failure error
	for _, revocation := range more.Revoked {
		r := record{Version: recordVersion, Revoked: &revocation}
		err := r.check()
		_, known := l.records[r.name()]
		switch {
		case known:
		case err != nil:
			failure = err
		case len(have.Revoked) >= maxRevoked:
			failure = fmt.Errorf("the list already has %d revocations; change the room's secret, which starts a new one", maxRevoked)
		default:
			l.records[r.name()] = r
			have.Revoked = append(have.Revoked, revocation)
		}
	}
	for _, grant := range more.Invited {
		r := record{Version: recordVersion, Invited: &grant}
		if _, known := l.records[r.name()]; !known && r.check() == nil && len(have.Invited) < maxInvited {
			l.records[r.name()] = r
			have.Invited = append(have.Invited, grant)
		}
	}
	return failure
}

// Entries returns the whole list, oldest first.
func (l *List) Entries() Entries {
	l.mu.Lock()
	defer l.mu.Unlock()
	all := l.entriesLocked()
	slices.SortFunc(all.Invited, func(a, b Grant) int { return cmp.Or(cmp.Compare(a.Issued, b.Issued), cmp.Compare(a.ID, b.ID)) })
	slices.SortFunc(all.Revoked, func(a, b Revocation) int { return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Name, b.Name)) })
	return all
}

func (l *List) entriesLocked() (all Entries) {
	for _, r := range l.records {
		if r.Invited != nil {
			all.Invited = append(all.Invited, *r.Invited)
		} else {
			all.Revoked = append(all.Revoked, *r.Revoked)
		}
	}
	return all
}

// Digest is equal for equal lists, and "" for an empty one.
func (l *List) Digest() string { return l.digestOf("") }

// RevokedDigest is [List.Digest] of the revocations alone. It is keyed, so the relay may see it.
func (l *List) RevokedDigest() string { return l.digestOf(revokedPrefix) }

func (l *List) digestOf(prefix string) string {
	names := slices.Sorted(maps.Keys(l.snapshot()))
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) })
	if len(names) == 0 {
		return ""
	}
	return keyed(l.secret, "sleap-rtc people digest v1 "+strings.Join(names, " "))
}

// keyed is never given 32 bytes, for which the secret's MAC would answer a challenge.
func keyed(secret secrets.Secret, text string) string {
	mac := hmac.New(sha256.New, secret.Bytes())
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil)[:12])
}

// RevokedAt returns when the key that was issued to a name at this time was first revoked, or 0.
func (l *List) RevokedAt(name string, issued int64) (at int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, r := range l.records {
		if r.Revoked != nil && r.Revoked.covers(name, issued) && (at == 0 || r.Revoked.At < at) {
			at = r.Revoked.At
		}
	}
	return at
}

// Next returns now, or if the clocks disagree the first moment after all that the list has of a name.
// An invitation or a revocation with that time overrules the earlier ones.
func (l *List) Next(name string, now time.Time) time.Time {
	next := now.UnixMilli()
	all := l.Entries()
	for _, g := range all.Invited {
		if SameName(g.Name, name) {
			next = max(next, g.Issued+1)
		}
	}
	for _, r := range all.Revoked {
		if SameName(r.Name, name) {
			next = max(next, r.At+1)
		}
	}
	return time.UnixMilli(min(next, maxTime))
}
