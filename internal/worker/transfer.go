package worker

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const (
	maxUploads = 256
	// uploadIdle is how long an upload may be silent before another to the same
	// name takes its place, as when its client was killed and run again.
	uploadIdle = 5 * time.Second
)

// upload is open for as long as the session that opened it.
type upload struct {
	*files.Partial
	path       string
	owner      *session
	used       atomic.Int64 // Unix nanoseconds
	committing atomic.Bool
	failure    atomic.Pointer[room.Error]
}

func (f *fileService) hash(ctx context.Context, _ call, r room.Range) (any, error) {
	return f.readRange(ctx, r, func(int64, []byte) error { return nil })
}

func (f *fileService) get(ctx context.Context, c call, r room.Range) (any, error) {
	if r.Length > room.MaxGet {
		return nil, room.Errorf(room.CodeTooLarge, "a file-get is for at most %d bytes", room.MaxGet)
	}
	var frame []byte
	return f.readRange(ctx, r, func(offset int64, data []byte) error {
		frame = room.AppendChunk(frame[:0], r.Handle, offset, data)
		c.session.send(ctx, frame, false)
		return nil
	})
}

func (f *fileService) readRange(ctx context.Context, r room.Range, use func(int64, []byte) error) (any, error) {
	file, err := f.tree.OpenFile(r.Path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	h := sha256.New()
	if err := files.Chunks(ctx, file, r.Offset, r.Length, func(offset int64, data []byte) error {
		h.Write(data)
		return use(offset, data)
	}); err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return room.RangeReply{SHA256: hex.EncodeToString(h.Sum(nil)), Size: info.Size(), Modified: info.ModTime().UnixMilli()}, nil
}

func (f *fileService) put(ctx context.Context, _ call, r room.FilePut) (any, error) {
	if len(r.Data) > room.MaxPut {
		return nil, room.Errorf(room.CodeTooLarge, "a file-put holds at most %d bytes", room.MaxPut)
	}
	return f.tree.Put(ctx, r)
}

func (f *fileService) openUpload(_ context.Context, c call, r room.UploadOpen) (any, error) {
	path, _, err := f.tree.Locate(r.Path)
	if err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.makeWay(path, c.session); err != nil {
		return nil, err
	}
	u := &upload{path: path, owner: c.session}
	u.Partial, err = f.tree.Receive(r)
	if err != nil {
		return nil, err
	}
	u.used.Store(time.Now().UnixNano())
	var handle uint32
	for raw := make([]byte, 4); handle == 0 || f.uploads[handle] != nil; handle = binary.BigEndian.Uint32(raw) {
		_, _ = rand.Read(raw) // It never fails.
	}
	f.uploads[handle] = u
	return room.Upload{Handle: handle, Partial: u.Left}, nil
}

// makeWay closes an upload to path that was abandoned, or that the same client
// opened on an earlier attempt. It runs under the lock.
func (f *fileService) makeWay(path string, s *session) error {
	for handle, u := range f.uploads {
		if u.path != path {
			continue
		}
		again := s.profile().Client != "" && s.profile().Client == u.owner.profile().Client
		if u.committing.Load() || (!again && time.Since(time.Unix(0, u.used.Load())) < uploadIdle) {
			return files.Busy(path)
		}
		u.Close()
		delete(f.uploads, handle)
	}
	if len(f.uploads) >= maxUploads {
		return room.Errorf(room.CodeBusy, "the worker already has %d uploads open", maxUploads)
	}
	return nil
}

func (f *fileService) upload(handle uint32) (*upload, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	u := f.uploads[handle]
	if u == nil || u.committing.Load() {
		return nil, room.Errorf(room.CodeNotFound, "the upload is not open; another to the same name may have taken its place")
	}
	if failure := u.failure.Load(); failure != nil {
		return u, failure
	}
	u.used.Store(time.Now().UnixNano())
	return u, nil
}

// chunk takes a binary frame from a peer that may write. A failed write is
// reported by the upload's next request, not once for each chunk in flight.
func (f *fileService) chunk(frame []byte) error {
	handle, offset, data, err := room.ParseChunk(frame)
	if err != nil {
		return err
	}
	u, err := f.upload(handle)
	if u == nil {
		return err
	}
	if err == nil {
		if err := drive.Run(func() error { return u.Write(offset, data) }, u.path); err != nil {
			u.failure.CompareAndSwap(nil, room.AsError(err))
		}
	}
	return nil
}

func (f *fileService) checkUpload(ctx context.Context, _ call, r room.Range) (any, error) {
	u, err := f.upload(r.Handle)
	if err != nil {
		return nil, err
	}
	digest, err := u.Digest(ctx, r.Offset, r.Length)
	return room.RangeReply{SHA256: digest}, err
}

func (f *fileService) commitUpload(ctx context.Context, _ call, r room.UploadCommit) (any, error) {
	u, err := f.upload(r.Handle)
	if err != nil {
		return nil, err
	}
	u.committing.Store(true)
	defer f.drop(func(other *upload) bool { return other == u })
	return u.Commit(ctx, r.SHA256, r.Modified)
}

func (f *fileService) abortUpload(_ context.Context, _ call, r room.UploadAbort) (any, error) {
	if u, _ := f.upload(r.Handle); u != nil {
		if !r.Keep {
			u.Discard()
		}
		f.drop(func(other *upload) bool { return other == u })
	}
	return nil, nil
}

// leave is called when a session and all its requests have ended.
func (f *fileService) leave(s *session) {
	f.drop(func(u *upload) bool { return u.owner == s })
}

// drop closes uploads, and keeps what has arrived of them.
func (f *fileService) drop(which func(*upload) bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for handle, u := range f.uploads {
		if which(u) {
			u.Close()
			delete(f.uploads, handle)
		}
	}
}
