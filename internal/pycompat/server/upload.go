package server

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

type uploadStart struct {
	name, dir string
	size      int64
}

// parseUploadStart reads name::bytes::dir::<0|1>.
func parseUploadStart(args string) (uploadStart, error) {
	fields := strings.Split(args, wire.Sep)
	if len(fields) < 4 {
		return uploadStart{}, room.Errorf(room.CodeBadRequest, "an upload starts with a name, a size, a folder, and 0 or 1")
	}
	last := len(fields) - 1
	start := uploadStart{name: fields[0], dir: strings.Join(fields[2:last], wire.Sep)}
	if !isFileName(start.name) {
		return start, room.Errorf(room.CodeBadRequest, "%.80q is not a file's name", start.name)
	}
	size, err := strconv.ParseUint(fields[1], 10, 63)
	if err != nil {
		return start, room.Errorf(room.CodeBadRequest, "%.40q is not a size in bytes", fields[1])
	}
	start.size = int64(size)
	if fields[last] == "1" {
		start.dir = slashpath.Join(start.dir, wire.DownloadsFolder)
	}
	return start, nil
}

// upload is a file on its way from a Python client.
type upload struct {
	to             *transfer.Sink
	size, received int64
	reported       time.Time
}

func (s *session) uploadStart(ctx context.Context, args string) error {
	s.dropUpload()
	start, err := parseUploadStart(args)
	if err != nil {
		return s.failUpload(ctx, err)
	}
	open := room.UploadOpen{Path: slashpath.Join(start.dir, start.name), Size: start.size, Replace: true}
	to, err := transfer.OpenSink(ctx, s.worker, open)
	if err != nil {
		return s.failUpload(ctx, err)
	}
	s.upload = &upload{to: to, size: start.size, reported: time.Now()}
	s.uploadFailure = nil
	return s.Say(ctx, wire.VerbUploadReady)
}

func (s *session) uploadData(ctx context.Context, data []byte) error {
	u := s.upload
	switch {
	case u == nil && s.uploadFailure != nil:
		return nil // The client sends on until it has read the error.
	case u == nil:
		return s.failUpload(ctx, wire.ErrNoUpload)
	case int64(len(data)) > u.size-u.received:
		return s.failUpload(ctx, room.Errorf(room.CodeBadRequest, "more than the %d bytes that were announced arrived", u.size))
	}
	if _, err := u.to.Write(data); err != nil {
		return s.failUpload(ctx, err)
	}
	u.received += int64(len(data))
	if time.Since(u.reported) < wire.UploadProgressEvery {
		return nil
	}
	u.reported = time.Now()
	return s.Say(ctx, wire.VerbUploadProgress, strconv.FormatInt(u.received, 10), strconv.FormatInt(u.size, 10))
}

func (s *session) uploadEnd(ctx context.Context) error {
	u := s.upload
	switch {
	case u == nil && s.uploadFailure != nil:
		return s.failUpload(ctx, s.uploadFailure)
	case u == nil:
		return s.failUpload(ctx, wire.ErrNoUpload)
	case u.received != u.size:
		return s.failUpload(ctx, room.Errorf(room.CodeBadRequest, "only %d of the %d bytes arrived", u.received, u.size))
	}
	stored, err := u.to.Commit(0)
	if err != nil {
		return s.failUpload(ctx, err)
	}
	s.upload = nil
	if file, err := s.worker.Stat(ctx, stored.Path); err == nil {
		s.server.uploads.add(u.to.SHA256(), file)
	}
	return s.Say(ctx, wire.VerbUploadComplete, stored.Path)
}

func (s *session) failUpload(ctx context.Context, err error) error {
	s.dropUpload()
	s.uploadFailure = err
	return s.Say(ctx, wire.VerbUploadError, wire.ErrorText(err))
}

func (s *session) dropUpload() {
	if s.upload != nil {
		s.upload.to.Abort()
		s.upload = nil
	}
}

// uploadCheck serves <sha256>::name. It finds a file with that content if one
// was uploaded earlier and has not changed since.
func (s *session) uploadCheck(ctx context.Context, args string) error {
	digest, _, _ := strings.Cut(args, wire.Sep)
	if then, ok := s.server.uploads.find(strings.ToLower(digest)); ok {
		if now, err := s.worker.Stat(ctx, then.Path); err == nil && now == then {
			return s.Say(ctx, wire.VerbUploadCacheHit, then.Path)
		}
	}
	return s.Say(ctx, wire.VerbUploadReady)
}

// push sends a file unasked, as a v0.0.7 client expects of its predictions.
func (s *session) push(ctx context.Context, path string) error {
	file, err := s.worker.Stat(ctx, path)
	if err != nil {
		return err
	}
	// The client splits this at every colon, and saves under the name.
	name := strings.NewReplacer(":", "_", `\`, "_").Replace(filepath.Base(path))
	if err := s.Say(ctx, wire.VerbFileMeta, fmt.Sprintf("%s:%d:", name, file.Size)); err != nil {
		return err
	}
	toClient := writerFunc(func(data []byte) (int, error) { return len(data), s.SendData(ctx, data) })
	if err := transfer.Download(ctx, s.worker, path, toClient); err != nil {
		return err
	}
	return s.Say(ctx, wire.VerbEndOfFile)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

// uploadMemory knows the latest uploads by the digest of the bytes that
// arrived, never by one that a client claimed.
type uploadMemory struct {
	mu    sync.Mutex
	files []uploaded // oldest first
}

type uploaded struct {
	digest string
	file   room.StatReply
}

func (m *uploadMemory) add(digest string, file room.StatReply) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.files = slices.DeleteFunc(m.files, func(u uploaded) bool { return u.digest == digest || u.file.Path == file.Path })
	m.files = append(m.files, uploaded{digest, file})
	if len(m.files) > rememberedUploads {
		m.files = m.files[1:]
	}
}

func (m *uploadMemory) find(digest string) (room.StatReply, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if i := slices.IndexFunc(m.files, func(u uploaded) bool { return u.digest == digest }); i >= 0 {
		return m.files[i].file, true
	}
	return room.StatReply{}, false
}
