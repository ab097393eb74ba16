package dashboard

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// uploads remembers how far the latest unfinished uploads came.
type uploads struct {
	mu sync.Mutex
	// unfinished has the most recently used last.
	unfinished []unfinishedUpload
}

type unfinishedUpload struct {
	key string
	*transfer.Resumable
}

// uploadKey identifies an upload by where it goes, and by the file's size and time of change.
func uploadKey(c call, open room.UploadOpen) string {
	query := c.URL.Query()
	return fmt.Sprintf("%q %d", []string{query.Get("room"), query.Get("worker"), open.Path, query.Get("modified")}, open.Size)
}

// find returns the upload of a key, which is new if the key is unknown.
func (u *uploads) find(key string) *transfer.Resumable {
	u.mu.Lock()
	defer u.mu.Unlock()
	found := unfinishedUpload{key, new(transfer.Resumable)}
	if at := slices.IndexFunc(u.unfinished, func(other unfinishedUpload) bool { return other.key == key }); at >= 0 {
		found = u.unfinished[at]
		u.unfinished = slices.Delete(u.unfinished, at, at+1)
	}
	u.unfinished = append(u.unfinished, found)
	if len(u.unfinished) > maxUnfinished {
		u.unfinished = u.unfinished[1:]
	}
	return found.Resumable
}

func (u *uploads) forget(key string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.unfinished = slices.DeleteFunc(u.unfinished, func(other unfinishedUpload) bool { return other.key == key })
}

// queryNumber is 0 for a parameter that is missing or negative.
func (c call) queryNumber(name string) int64 {
	n, _ := strconv.ParseInt(c.URL.Query().Get(name), 10, 63)
	return max(n, 0)
}

func (c call) uploadOf(size int64) room.UploadOpen {
	return room.UploadOpen{Path: c.URL.Query().Get("path"), Size: size, Replace: c.URL.Query().Get("replace") == "true"}
}

// resumable returns the state of an upload. A read-only visitor's is not remembered, so that it
// pushes nobody else's out of memory. The worker then refuses that upload.
func (s *site) resumable(c call, open room.UploadOpen) *transfer.Resumable {
	if c.role != room.ReadWrite {
		return new(transfer.Resumable)
	}
	return s.uploads.find(uploadKey(c, open))
}

// upload goes through a session, so the worker checks it as it does any other.
func (s *site) upload(c call) (any, error) {
	if c.role == room.ReadWrite {
		// A browser that is still sending does not read a refusal.
		defer func() { _, _ = io.Copy(io.Discard, c.Body) }()
	}
	if c.ContentLength < 0 {
		return nil, room.Errorf(room.CodeBadRequest, "an upload needs a Content-Length")
	}
	worker, err := s.connect(c)
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	offset := c.queryNumber("offset")
	open := c.uploadOf(offset + c.ContentLength)
	stored, err := s.resumable(c, open).Upload(c.Context(), worker.Client, c.Body, open, offset, c.queryNumber("modified"))
	worker.spoiled = err != nil
	if errors.Is(err, room.ErrLinkDown) {
		return nil, room.Errorf(codeUnreachable, "the connection to the worker broke").
			WithHint("try again; the upload goes on where it was")
	}
	if err == nil {
		s.uploads.forget(uploadKey(c, open))
	}
	return stored, err
}

// uploadOffset says from where a browser must send a file.
func (s *site) uploadOffset(c call) (any, error) {
	worker, err := s.connect(c)
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	open := c.uploadOf(c.queryNumber("size"))
	offset, err := s.resumable(c, open).Offset(c.Context(), worker.Client, open)
	return map[string]int64{"offset": offset}, err
}

// discardUpload removes what has arrived of a file.
func (s *site) discardUpload(c call) (any, error) {
	worker, err := s.connect(c)
	if err != nil {
		return nil, err
	}
	defer worker.Close()
	open := c.uploadOf(c.queryNumber("size"))
	sink, err := transfer.OpenSink(c.Context(), worker.Client, open)
	if err != nil {
		return nil, err
	}
	sink.Abort()
	s.uploads.forget(uploadKey(c, open))
	return nil, nil
}
