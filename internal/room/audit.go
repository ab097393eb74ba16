package room

// The actions of an audit. Any other request that changes something is recorded under its type.
const (
	AuditAdmit    = "admit"
	AuditRefuse   = "refuse"
	AuditRevoke   = "revoke"
	AuditSubmit   = "submit"
	AuditRetry    = "retry"
	AuditStop     = "stop"
	AuditCancel   = "cancel"
	AuditGet      = "get"
	AuditChecksum = "checksum"
	AuditPut      = "put"
	AuditEdit     = "edit"
	AuditMkdir    = "mkdir"
	AuditLink     = "link"
	AuditMove     = "move"
	AuditRemove   = "remove"
	AuditPort     = "port"
)

// AuditActions lists them all.
var AuditActions = []string{
	AuditAdmit, AuditRefuse, AuditRevoke, AuditSubmit, AuditRetry, AuditStop, AuditCancel, AuditGet, AuditChecksum,
	AuditPut, AuditEdit, AuditMkdir, AuditLink, AuditMove, AuditRemove, AuditPort,
}

// AuditEntry is one thing that somebody did on a worker, or tried to.
type AuditEntry struct {
	// Seq orders the entries of a worker, whatever its clock does.
	Seq int64 `json:"seq"`
	// Time is in Unix milliseconds.
	Time   int64  `json:"time"`
	Action string `json:"action"`
	// Name is only the peer's claim, unless Proven.
	Name   string  `json:"name,omitempty"`
	Proven bool    `json:"proven"`
	Key    KeyKind `json:"key,omitempty"`
	Role   Role    `json:"role,omitempty"`
	// Address is where the peer's packets came from. Via says that they were relayed, or came from the page or the Python tool.
	Address string `json:"address,omitempty"`
	Via     string `json:"via,omitempty"`
	// Target is a path, a job, a port or a person.
	Target string `json:"target,omitempty"`
	// Detail is where a move or link started, or what kind of job it is.
	Detail string `json:"detail,omitempty"`
	// Error is the code or the reason of a refusal or failure.
	Error string `json:"error,omitempty"`
}

// AuditRequest asks for one page of the entries that fit all of its fields.
type AuditRequest struct {
	Name    string   `json:"name,omitempty"`
	Actions []string `json:"actions,omitempty"`
	// Text is a part of the target, the detail or the address.
	Text  string `json:"text,omitempty"`
	Since int64  `json:"since,omitempty"`
	Until int64  `json:"until,omitempty"`
	// Before is the Seq of the last entry of the page before.
	Before int64 `json:"before,omitempty"`
	Limit  int   `json:"limit,omitempty"`
}

// AuditReply is one page, newest first.
type AuditReply struct {
	Entries []AuditEntry `json:"entries"`
	More    bool         `json:"more,omitempty"`
	// Lost counts the entries that the worker could not write since it started.
	Lost int `json:"lost,omitempty"`
}
