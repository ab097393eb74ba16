// Package server serves Python clients. It only translates: their verbs become
// requests to our worker, over a connection with the client's role, so the
// worker's own checks of roles, paths and jobs apply.
package server

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

// Server serves the Python clients of one worker. The zero value is ready.
type Server struct {
	uploads uploadMemory
}

// session is one Python client. Its verbs have no ids, so they are answered one
// after another; only a job's reports run beside them.
type session struct {
	wire.Channel
	server *Server
	host   worker.Host
	worker *client.Client
	tasks  sync.WaitGroup

	// These belong to the goroutine that reads verbs.
	job    *report
	upload *upload
	// uploadFailure is why the latest upload failed.
	uploadFailure error

	mu   sync.Mutex
	quit *time.Timer
}

// Serve answers an admitted Python client until conn or ctx ends. Its jobs go
// on without it. Serve fits [worker.Options.Foreign].
func (srv *Server) Serve(ctx context.Context, conn room.Conn, host worker.Host) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &session{Channel: wire.Channel{Conn: conn}, server: srv, host: host}
	var err error
	s.worker, err = connectInside(ctx, host)
	if err != nil {
		return
	}
	s.tasks.Go(func() { s.StayAlive(ctx) })
	s.read(ctx)
	s.dropUpload()
	cancel()
	s.tasks.Wait()
	s.worker.Close()
	s.cancelQuit()
}

// connectInside returns an ordinary client of the worker, which brings with it
// output that is complete and in order however slowly the Python peer reads.
func connectInside(ctx context.Context, host worker.Host) (*client.Client, error) {
	opts := client.Options{Name: host.PeerID}
	return client.ConnectWith(ctx, opts, func(context.Context, client.Options) (*client.Conn, error) {
		return &client.Conn{Conn: host.Open()}, nil
	})
}

func (s *session) read(ctx context.Context) {
	for {
		frame, text, err := s.Next(ctx)
		if err != nil {
			return
		}
		if text {
			err = s.answer(ctx, string(frame))
		} else {
			err = s.uploadData(ctx, frame)
		}
		if room.HasCode(err, room.CodeTooLarge) {
			err = s.refuse(ctx, err)
		}
		if err != nil {
			return
		}
	}
}

// answer serves one verb. Like the functions it calls, it returns an error only
// if the reply could not be sent.
func (s *session) answer(ctx context.Context, message string) error {
	s.cancelQuit()
	if len(message) > wire.MaxMessage {
		return room.Errorf(room.CodeTooLarge, "a message of %d bytes is over the limit of %d", len(message), wire.MaxMessage)
	}
	verb, args, _ := strings.Cut(message, wire.Sep)
	switch verb {
	case wire.VerbJobSubmit:
		return s.submit(ctx, args)
	case wire.VerbJobStop:
		return s.endJob(ctx, room.TypeJobStop)
	case wire.VerbJobCancel:
		return s.endJob(ctx, room.TypeJobCancel)
	case wire.VerbControl:
		return s.control(ctx, args)
	case wire.VerbGetInfo, wire.VerbGetMounts:
		return s.describe(ctx, verb)
	case wire.VerbListDir:
		return s.list(ctx, args)
	case wire.VerbResolve:
		return s.resolve(ctx, args)
	case wire.VerbUsePath:
		return s.usePath(ctx, args)
	case wire.VerbUploadCheck:
		return s.uploadCheck(ctx, args)
	case wire.VerbUploadStart:
		return s.uploadStart(ctx, args)
	case wire.VerbUploadEnd:
		return s.uploadEnd(ctx)
	case wire.VerbScanDir:
		return s.scanFolder(ctx, args)
	case wire.VerbProposePrefix:
		return s.proposePrefix(ctx, args)
	case wire.VerbApplyPrefix:
		// The client keeps the proposal, and sends it again with FS_WRITE_SLP.
		return s.Say(ctx, wire.VerbPrefixApplied, `{"success":true}`)
	case wire.VerbWriteLabels:
		return s.writeLabels(ctx, args)
	case wire.VerbPackageType:
		return s.refusePackage(ctx)
	case wire.VerbOutputDir:
		// It follows the PACKAGE_TYPE that has been refused.
		s.quitAfter(ctx, quitDelay)
		return nil
	}
	return s.refuse(ctx, room.Errorf(room.CodeUnknownType, "this worker does not serve %.40q", verb))
}

func (s *session) refusePackage(ctx context.Context) error {
	refusal := room.Errorf(room.CodeUnsupported, "this worker does not run training packages, which hold a shell script").
		WithHint("use --config and --labels in place of --pkg-path")
	s.quitAfter(ctx, quitDelay)
	if err := s.refuse(ctx, refusal); err != nil || s.isAPI() {
		return err
	}
	// The CLI shows no FS_ERROR at this point, but prints any plain line.
	return s.Say(ctx, "Error: "+wire.ErrorText(refusal)+"\n")
}

// refuse sends the protocol's one general error.
func (s *session) refuse(ctx context.Context, err error) error {
	code := wire.CodeInvalidRequest
	switch failed := room.AsError(err); failed.Code {
	case room.CodeNotAllowed, room.CodeReadOnly:
		code = wire.CodeAccessDenied
	case room.CodeNotFound:
		code = wire.CodePathNotFound
	case wire.CodeTooBroad, wire.CodeMountNotFound:
		code = failed.Code
	}
	return s.Say(ctx, wire.VerbError, code, wire.ErrorText(err))
}
