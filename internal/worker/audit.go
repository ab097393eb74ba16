package worker

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/audit"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// auditService records nothing in a worker without a state folder.
type auditService struct{ log *audit.Log }

var unsafeInName = regexp.MustCompile(`[^\w-]+`)

func openAudit(cfg Config) *auditService {
	if cfg.StateDir == "" {
		return &auditService{}
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", cfg.Room, cfg.Name))
	name := fmt.Sprintf("%.80s.%x", unsafeInName.ReplaceAllString(cfg.Room+"_"+cfg.Name, "_"), sum[:6])
	return &auditService{audit.Open(filepath.Join(cfg.StateDir, "audit", name), cfg.access.redact, cfg.Logger)}
}

// redact takes out of a peer's text the keys that it may have typed in the wrong place.
func (a access) redact(text string) string {
	for _, key := range a.spellings {
		text = strings.ReplaceAll(text, string(key), "[redacted]")
	}
	return invite.Redact(text)
}

func (a *auditService) record(e room.AuditEntry) {
	if a.log != nil {
		a.log.Record(e)
	}
}

func (a *auditService) query(ctx context.Context, _ call, q room.AuditRequest) (any, error) {
	if a.log == nil {
		return nil, room.Errorf(room.CodeUnsupported, "this worker has no state folder, so it keeps no audit")
	}
	return a.log.Query(ctx, q)
}

func (a *auditService) close() {
	if a.log != nil {
		a.log.Close()
	}
}

// refusedHandshake leaves out the peer's id, which is a stranger's text and tells nothing.
func (a *auditService) refusedHandshake(r peer.Refusal) {
	e := room.AuditEntry{Action: room.AuditRefuse, Address: r.Address, Via: viaPath(r.Path), Error: "invalid"}
	var declined handshake.Declined
	switch {
	case errors.As(r.Err, &declined):
		e.Error = string(declined)
		e.Proven = true
	case errors.Is(r.Err, handshake.ErrMissing):
		e.Error = "missing"
	case errors.Is(r.Err, handshake.ErrTimeout):
		e.Error = "timeout"
	}
	if grant, err := people.DecodeGrant(r.Grant); err == nil {
		e.Name = grant.Name
		e.Key = room.KeyPersonal
	}
	a.record(e)
}

// Refused records a caller that a way in other than the handshake has turned away.
func (w *Worker) Refused(c Caller) {
	w.audit.record(room.AuditEntry{Action: room.AuditRefuse, Key: c.Key, Address: c.Address, Via: c.Via, Error: "invalid"})
}

// auditEntry has who the caller is. claimed counts only if the key proves no name.
func (c Caller) auditEntry(claimed string) room.AuditEntry {
	return room.AuditEntry{
		Name: cmp.Or(c.grant.Name, claimed), Proven: c.proven(), Key: c.Key, Role: c.Role, Address: c.Address, Via: c.Via,
	}
}

func (s *session) auditEntry() room.AuditEntry { return s.caller.auditEntry(s.profile().Name) }

func (a *auditService) admitted(e room.AuditEntry) {
	e.Action = room.AuditAdmit
	a.record(e)
}

// auditedAs names the requests and streams that the audit records. One that changes something
// and is not here is recorded under its type, so a new one cannot be forgotten.
var auditedAs = map[string]string{
	room.TypeJobSubmit: room.AuditSubmit,
	room.TypeJobRetry:  room.AuditRetry,
	room.TypeJobStop:   room.AuditStop,
	room.TypeJobCancel: room.AuditCancel,

	room.TypeFileRead:       room.AuditGet,
	room.TypeFileGet:        room.AuditGet,
	room.TypeReview:         room.AuditGet,
	room.TypeReviewPoses:    room.AuditGet,
	room.TypeReviewPictures: room.AuditGet,
	room.StreamDownload:     room.AuditGet,
	// The checksums of small ranges would give a file away.
	room.TypeFileHash: room.AuditChecksum,
	room.StreamChunks: room.AuditChecksum,
	room.StreamPatch:  room.AuditChecksum,

	room.TypeFilePut:      room.AuditPut,
	room.TypeUploadCommit: room.AuditPut,
	room.TypeFileEdit:     room.AuditEdit,
	room.TypeMkdir:        room.AuditMkdir,
	room.TypeFileLink:     room.AuditLink,
	room.TypeFileMove:     room.AuditMove,
	room.TypeFileRemove:   room.AuditRemove,
	room.StreamPort:       room.AuditPort,

	// These are steps of the above, or record each of their files themselves.
	room.TypeUploadOpen:  onlyIfRefused,
	room.TypeUploadCheck: onlyIfRefused,
	room.TypeUploadAbort: onlyIfRefused,
	room.TypeFileTraits:  onlyIfRefused,
	room.TypeVideoFind:   onlyIfRefused,
	room.TypePeople:      onlyIfRefused,
	room.TypeAudit:       onlyIfRefused,
	room.StreamUpload:    onlyIfRefused,
	room.StreamPutFiles:  onlyIfRefused,
}

const onlyIfRefused = "-"

// subject has the fields by which any request says what it is about.
type subject struct {
	room.Port
	Path   string `json:"path"`
	From   string `json:"from"`
	Basis  string `json:"basis"`
	JobID  string `json:"jobId"`
	Handle uint32 `json:"handle"`
}

// watch is called before a request is served, and the function that it returns with the outcome.
func (s *session) watch(frameType string, read bool, frame []byte) (done func(reply any, err error)) {
	action, listed := auditedAs[frameType]
	if !listed && read {
		return func(any, error) {}
	}
	e := s.auditEntry()
	e.Action = action
	if action == "" || action == onlyIfRefused {
		e.Action = frameType
	}
	var about subject
	_ = room.Decode(frame, &about) // A field of another type hides no other.
	s.worker.describeSubject(&e, frameType, about)
	return func(reply any, err error) {
		if action == onlyIfRefused && !room.HasCode(err, room.CodeReadOnly) && !room.HasCode(err, room.CodeNotAllowed) {
			return
		}
		if r, ok := reply.(room.JobReply); ok && err == nil {
			e.Target = r.Job.ID
			e.Detail = outline(r.Job)
		}
		s.worker.audit.finish(e, err)
	}
}

// describeSubject goes by the type, so that a field which the request does not use cannot mislead.
func (w *Worker) describeSubject(e *room.AuditEntry, frameType string, about subject) {
	switch frameType {
	case room.StreamPort:
		e.Target = about.String()
	case room.StreamPatch:
		e.Target = w.fullPath(about.Basis)
	case room.TypeUploadCommit:
		e.Target = w.files.uploadPath(about.Handle)
	case room.TypeFileMove, room.TypeFileLink:
		e.Target = w.fullPath(about.Path)
		e.Detail = "from " + w.fullPath(about.From)
	case room.TypeJobRetry, room.TypeJobStop, room.TypeJobCancel, room.TypeBatchAdd:
		e.Target = about.JobID
	default:
		e.Target = w.fullPath(about.Path)
	}
}

// fullPath redacts first, as cleaning could change the spelling of a key.
func (w *Worker) fullPath(given string) string {
	if given == "" {
		return ""
	}
	return filepath.Clean(w.jobs.fromWorkingDir(w.cfg.access.redact(given)))
}

func (f *fileService) uploadPath(handle uint32) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	if u := f.uploads[handle]; u != nil {
		return u.path
	}
	return ""
}

// outline leaves out a job's arguments, which may hold other programs' keys.
func outline(job room.Job) string {
	what := string(job.Kind)
	if job.Spec != nil && len(job.Spec.Argv) > 0 {
		what += " " + job.Spec.Argv[0]
	}
	return what + ", by " + job.By
}

func (a *auditService) finish(e room.AuditEntry, err error) {
	if err != nil {
		e.Error = room.AsError(err).Code
	}
	a.record(e)
}

// recordFile is for the streams that carry many files.
func (s *session) recordFile(action, path string, err error) {
	e := s.auditEntry()
	e.Action = action
	e.Target = s.worker.fullPath(path)
	s.worker.audit.finish(e, err)
}

// watchedStream reports a stream as begun when the worker first writes to it: a port may stay open for days.
type watchedStream struct {
	room.Stream
	once *sync.Once
	done func(reply any, err error)
}

func (s *session) watchStream(streamType string, read bool, frame []byte, stream room.Stream) watchedStream {
	return watchedStream{Stream: stream, once: new(sync.Once), done: s.watch(streamType, read, frame)}
}

func (w watchedStream) Write(data []byte) (int, error) {
	_ = w.report(nil)
	return w.Stream.Write(data)
}

// report returns err.
func (w watchedStream) report(err error) error {
	w.once.Do(func() { w.done(nil, err) })
	return err
}
