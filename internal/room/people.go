package room

import "github.com/sleap-rtc/sleap-rtc/internal/settings/people"

// The requests of [FeaturePeople]. Only a holder of the secret may send them.
const (
	TypePeople = "people" // PeopleRequest, PeopleReply
	TypeAudit  = "audit"  // AuditRequest, AuditReply
)

// FeaturePeople says that a worker takes personal keys, keeps an audit, and has these requests.
const FeaturePeople = "people"

// PropertyPeople is true in the listing of a worker with [FeaturePeople].
const PropertyPeople = "personal_keys"

// PropertyRevocations has a digest of the revocations that a worker knows, if there are any.
const PropertyRevocations = "revocations"

// The reasons of AUTH_FAILURE for a personal key that was proved.
const (
	DeclinedRevoked = "revoked"
	DeclinedExpired = "expired"
	// DeclinedUnchecked says that the worker cannot read its list of revocations.
	DeclinedUnchecked = "unchecked"
	// DeclinedUnknown says that it cannot read the grant.
	DeclinedUnknown = "unknown"
)

// PeopleRequest adds entries to the worker's list. The revocations are in force before the reply.
type PeopleRequest struct {
	people.Entries
	// JobsOf asks for what has become of this person's jobs.
	JobsOf string `json:"jobsOf,omitempty"`
}

// PeopleReply has the worker's whole list.
type PeopleReply struct {
	people.Entries
	// Seen says when each key was last in use, by the id of its grant.
	Seen map[string]int64 `json:"seen,omitempty"`
	// Cancelled and Running are the jobs of JobsOf: those that a revocation has cancelled, and those that go on.
	Cancelled []string     `json:"cancelled,omitempty"`
	Running   []RunningJob `json:"running,omitempty"`
	// OtherKeys are the worker's ways in that no revocation ends.
	OtherKeys []KeyKind `json:"otherKeys,omitempty"`
	// Problem says why the worker refuses every personal key, if it does.
	Problem string `json:"problem,omitempty"`
}

// RunningJob is a job in a few words.
type RunningJob struct {
	ID      string `json:"id"`
	Summary string `json:"summary"`
}

// KeyKind is how a peer got in.
type KeyKind string

// Only KeyPersonal proves a name.
const (
	KeySecret     KeyKind = "secret"
	KeyPersonal   KeyKind = "personal"
	KeyToken      KeyKind = "token"
	KeyAuthorized KeyKind = "authorized-key"
	KeyNone       KeyKind = "none"
)
