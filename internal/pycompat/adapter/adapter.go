// Package adapter lets our client use a Python worker, by turning its requests
// into that worker's verbs.
package adapter

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// adapter plays a worker that speaks room frames, in front of a Python worker.
type adapter struct {
	python wire.Channel
	frames room.Conn
	peer   signaling.Peer
	end    context.CancelFunc

	// These belong to the goroutine that reads room frames.
	info       *wire.WorkerInfo
	upload     *outgoing
	askFailure error // why no more questions can be asked

	mu     sync.Mutex // also held while an event is sent, to keep events in order
	rev    int64
	quiet  bool
	remote *remoteJob
	// question is the one that the Python worker has yet to answer.
	question *question
	// uploadFailure is the Python worker's word on an upload that is under way.
	uploadFailure error
}

// adapted is the client's end of an adapter.
type adapted struct {
	room.Conn
	stop func()
}

func (a adapted) Close() error {
	a.stop()
	return nil
}

// Adapt returns a connection that speaks room frames on top of conn, which
// leads to the Python worker peer and is closed with it. What that worker cannot
// do is answered with [room.CodeUnsupported] and the reason. Adapt fits the
// client's Options.Foreign.
func Adapt(conn room.Conn, peer signaling.Peer) room.Conn {
	near, far := room.Pipe()
	ctx, cancel := context.WithCancel(context.Background())
	a := &adapter{python: wire.Channel{Conn: conn}, frames: far, peer: peer, end: cancel}
	var tasks sync.WaitGroup
	for _, task := range []func(context.Context){a.readFrames, a.readVerbs, a.python.StayAlive} {
		tasks.Go(func() {
			defer cancel()
			task(ctx)
		})
	}
	tasks.Go(func() {
		<-ctx.Done()
		_ = far.Close()
		_ = conn.Close()
	})
	return adapted{near, func() {
		cancel()
		tasks.Wait()
		a.mu.Lock()
		defer a.mu.Unlock()
		a.remote.stopWaiting()
	}}
}

// readFrames serves requests one after another, as the verbs have no ids.
func (a *adapter) readFrames(ctx context.Context) {
	for {
		frame, text, err := a.frames.Recv(ctx)
		if err != nil {
			return
		}
		if !text {
			a.uploadChunk(ctx, frame)
			continue
		}
		header, err := room.DecodeHeader(frame)
		if err == nil && header.Type == room.TypeHello {
			a.welcome(ctx, frame)
			continue
		}
		var body any
		if err == nil {
			body, err = a.serve(ctx, header.Type, frame)
		}
		if err != nil {
			body = room.AsError(err)
		}
		a.send(ctx, room.Header{Type: room.TypeReply, ID: header.ID}, body)
	}
}

func (a *adapter) send(ctx context.Context, header room.Header, body any) {
	frame, err := room.Encode(header, body)
	if err != nil || a.frames.Send(ctx, frame, true) != nil {
		a.end()
	}
}

func (a *adapter) serve(ctx context.Context, frameType string, frame []byte) (any, error) {
	switch frameType {
	case room.TypePing:
		return struct{}{}, nil
	case room.TypeList:
		return serveDecoded(ctx, frame, a.list)
	case room.TypeStat:
		return serveDecoded(ctx, frame, a.stat)
	case room.TypeLabels:
		return serveDecoded(ctx, frame, a.describeLabels)
	case room.TypeVideoFind:
		return serveDecoded(ctx, frame, a.findVideo)
	case room.TypeJobSubmit:
		return serveDecoded(ctx, frame, a.submit)
	case room.TypeJobGet:
		return serveDecoded(ctx, frame, a.jobState)
	case room.TypeJobOutput:
		return serveDecoded(ctx, frame, a.jobOutput)
	case room.TypeJobStop:
		return serveDecoded(ctx, frame, a.stop)
	case room.TypeJobCancel:
		return serveDecoded(ctx, frame, a.cancel)
	case room.TypeJobList, room.TypeJobMetrics:
		return nil, a.unsupported("keeps no record of its jobs")
	case room.TypeFileRead, room.TypeFileEdit:
		return nil, a.unsupported("has no shared files to read or edit")
	case room.TypeFileGet, room.TypeFileHash:
		return nil, a.unsupported("has no way to send a file that is asked for")
	case room.TypeUploadOpen:
		return serveDecoded(ctx, frame, a.openUpload)
	case room.TypeUploadCheck:
		return room.RangeReply{}, a.uploadState()
	case room.TypeUploadCommit:
		return a.commitUpload(ctx)
	case room.TypeUploadAbort:
		return struct{}{}, a.abortUpload(ctx)
	case room.TypeMkdir:
		return serveDecoded(ctx, frame, a.mkdir)
	}
	return nil, a.unsupported(fmt.Sprintf("has nothing like the request %.40q", frameType))
}

func serveDecoded[Request, Reply any](
	ctx context.Context,
	frame []byte,
	serve func(context.Context, Request) (Reply, error),
) (any, error) {
	var request Request
	if err := room.Decode(frame, &request); err != nil {
		return nil, err
	}
	return serve(ctx, request)
}

func (a *adapter) unsupported(reason string) *room.Error {
	return room.Errorf(room.CodeUnsupported, "worker %s runs the Python sleap-rtc, which %s", a.name(), reason).
		WithHint("run this program's `sleap-rtc worker` on that machine")
}

func (a *adapter) property(key string) string {
	text, _ := a.peer.Metadata.Properties[key].(string)
	return text
}

func (a *adapter) name() string {
	return cmp.Or(a.property("worker_name"), a.property("name"), a.peer.ID)
}

func (a *adapter) welcome(ctx context.Context, frame []byte) {
	var hello room.Hello
	info, err := a.workerInfo(ctx)
	if err != nil || room.Decode(frame, &hello) != nil {
		a.end()
		return
	}
	w := room.Welcome{
		Role:  room.ReadWrite,
		Jobs:  []room.Job{},
		Files: []room.SharedFile{},
		Peers: []room.Peer{},
		Worker: room.Worker{
			Name:       a.name(),
			Hostname:   a.property("hostname"),
			Version:    "Python sleap-rtc",
			WorkingDir: info.WorkingDir,
		},
	}
	for _, m := range info.Mounts {
		w.Worker.Mounts = append(w.Worker.Mounts, room.Mount{Label: m.Label, Path: m.Path})
	}
	if memory, _ := a.peer.Metadata.Properties["gpu_memory_mb"].(float64); memory >= 1 && memory < 1<<30 {
		w.Worker.GPUs = []room.GPU{{Name: a.property("gpu_model"), MemoryMB: int(memory)}}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.quiet = a.quiet || hello.Quiet
	w.Rev, w.From = a.rev, a.rev
	if a.remote != nil {
		w.Jobs = append(w.Jobs, a.remote.snapshot())
	}
	a.send(ctx, room.Header{Type: room.TypeWelcome}, w)
}

// announce runs under the lock.
func (a *adapter) announce(ctx context.Context, e room.Event) {
	a.rev++
	e.Rev, e.TS = a.rev, time.Now().UnixMilli()
	if a.quiet {
		return
	}
	frame, err := json.Marshal(e)
	if err != nil || a.frames.Send(ctx, frame, true) != nil {
		a.end()
	}
}
