package worker

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"os"
	"reflect"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Options says what a worker serves, where, and to whom.
type Options struct {
	Config
	Relay   signaling.Endpoint
	Network peer.Network
	// HostRelay, if set, is an address at which the worker serves a relay itself.
	HostRelay string

	Secret secrets.Found
	Tokens Tokens
	// CurrentKeys, if set, gives the authorized keys as they are at each handshake.
	CurrentKeys func() []ed25519.PublicKey
	// TokenFile is where the tokens are written, if not to stdout, and
	// AuthorizedKeysFile where the keys came from. Neither is served.
	TokenFile, AuthorizedKeysFile string
	// ConfigFile is the config in use, if there is one.
	ConfigFile string

	// KeepUploads is how long an upload stays once nothing uses it or points to it. With 0, all stay.
	KeepUploads time.Duration

	// Foreign serves a peer whose first text frame is not JSON. That frame is
	// still to be read from conn, which is closed when Foreign returns.
	Foreign func(ctx context.Context, conn room.Conn, host Host)
	// Sidecars run beside the worker until ctx ends. An error from one ends the worker.
	Sidecars []func(ctx context.Context, w *Worker) error
	// OnRegistered, if set, is called once clients can first find the worker.
	OnRegistered func()
	// A value from Leave makes Run return and leave the jobs running. The process must then exit.
	Leave <-chan os.Signal
}

// Run serves the room through the relay until ctx ends, and then ends its jobs.
func Run(ctx context.Context, opts Options) error {
	anonymous, err := opts.admitsAnyone()
	if err != nil {
		return err
	}
	if anonymous && len(opts.Ports) > 0 {
		return fault.New(fault.Usage, "--allow-port would open those ports to anyone, as room %s has no secret", opts.Room).
			Hint("run `sleap-rtc room create-secret --room ROOM`, or add --share")
	}
	// This refuses a URL with a password in it, which would be logged.
	if _, err := opts.Relay.HTTPURL(""); err != nil {
		return err
	}
	opts.Files.private = opts.private()
	opts.access = opts.describeAccess()
	drive.LogTo(opts.Logger)
	w, err := New(opts.Config)
	if err != nil {
		return err
	}
	opts.logAccess(w, anonymous)
	sweepUploads := w.tendUploads(opts.KeepUploads)
	if opts.HostRelay != "" {
		defer hostRelay(opts.HostRelay, w.cfg.Logger)()
	}

	// Connections outlive ctx for a moment, so that peers see their jobs end.
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	defer stopServing()
	metadata := w.metadata()
	listener, err := peer.Listen(serving, peer.ListenConfig{
		Relay: opts.Relay, Room: opts.Room, Name: opts.Name, Network: opts.Network,
		Secret: opts.Secret.Secret, Tokens: opts.Tokens.list(),
		CurrentKeys: opts.CurrentKeys, AllowAnonymous: anonymous,
		CheckGrant: w.people.grantCheck(), OnRefused: w.audit.refusedHandshake,
		Metadata: metadata, PropertiesFor: opts.keyProofs, Logger: w.cfg.Logger,
	})
	if err != nil {
		w.Close()
		return err
	}
	defer func() { _ = listener.Close() }()

	group, serving := errgroup.WithContext(serving)
	for _, sidecar := range opts.Sidecars {
		group.Go(func() error { return sidecar(serving, w) })
	}
	group.Go(func() error {
		sweepUploads(serving)
		return nil
	})
	group.Go(func() error {
		w.tendPeople(serving)
		return nil
	})
	group.Go(func() error {
		w.spreadRevocations(serving, &opts)
		return nil
	})
	group.Go(func() error {
		w.advertise(serving, listener, metadata, opts.OnRegistered)
		return nil
	})
	group.Go(func() error {
		for {
			conn, err := listener.Accept(serving)
			if err != nil {
				return err
			}
			group.Go(func() error {
				w.servePeer(serving, conn, &opts)
				return nil
			})
		}
	})

	select {
	case <-ctx.Done():
		w.cfg.Logger.Info("shutting down")
	case <-serving.Done():
	case <-w.jobs.queue.Lost():
		return w.errReplaced()
	case <-opts.Leave:
		stopServing()
		w.leave(group)
		return nil
	}
	err = w.unlessHung(func() error {
		w.jobs.close()
		w.awaitFeeds()
		stopServing()
		err := group.Wait()
		w.review.Close()
		w.files.close()
		w.audit.close()
		return err
	})
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// leave waits briefly for the sessions to end. Past that it gives up, as jobs survive any exit.
func (w *Worker) leave(sessions *errgroup.Group) {
	w.cfg.Logger.Info("leaving; the jobs go on, and the next worker of this name adopts them")
	left := make(chan struct{})
	go func() {
		defer close(left)
		_ = sessions.Wait() // They end because they were told to.
		w.review.Close()
		w.audit.close()
		w.jobs.queue.Leave()
	}()
	select {
	case <-left:
	case <-time.After(leavePatience):
	}
}

// admitsAnyone reports whether the worker is in legacy mode, which it must never
// fall into by accident.
func (o *Options) admitsAnyone() (bool, error) {
	if !o.Secret.Secret.IsZero() {
		return false, nil
	}
	if len(o.Secret.Skipped) > 0 {
		skipped := strings.Join(o.Secret.Skipped, "; ")
		return false, fault.New(fault.Failed, "no secret for room %s, although one seems to be intended: %s", o.Room, skipped).
			Hint("set the variable or mount the share; to run with no secret, unset it").
			Hint("`sleap-rtc room create-secret --room ROOM` makes a secret")
	}
	return len(o.Tokens.list()) == 0 && o.CurrentKeys == nil, nil
}

func (o *Options) logAccess(w *Worker, anonymous bool) {
	log := w.cfg.Logger
	if !o.Secret.Secret.IsZero() {
		log.Info("secret configured: yes", "source", o.Secret.Source)
	} else {
		log.Info("secret configured: no")
	}
	switch {
	case anonymous:
		log.Warn("legacy mode: anyone who can reach the relay and knows the room's name can use this worker's files and jobs; " +
			"run `sleap-rtc room create-secret --room ROOM` and start it again")
	case o.Secret.Secret.IsZero() && o.CurrentKeys == nil:
		log.Info("admitting token holders only")
	}
	described := w.Describe().Worker
	log.Info("settings", "config", cmp.Or(o.ConfigFile, "none"), "relay", o.Relay.URL)
	log.Info("serving", "room", o.Room, "name", o.Name, "working_dir", described.WorkingDir)
	for _, mount := range described.Mounts {
		log.Info("mount", "path", mount.Path, "label", mount.Label)
	}
	if len(o.Ports) > 0 {
		log.Info("clients may forward", "ports", room.ListPorts(o.Ports))
	}
}

func (w *Worker) metadata() signaling.Metadata {
	properties := map[string]any{
		"protocol": room.Protocol, "name": w.cfg.Name, "worker_name": w.cfg.Name,
		"hostname": w.hostname, "version": w.cfg.Version, "status": "available",
	}
	w.jobs.advertise(properties)
	if digest := w.people.revocationsDigest(); digest != "" {
		properties[room.PropertyRevocations] = digest
	}
	return signaling.Metadata{Tags: []string{"sleap-rtc", "training-worker", "inference-worker"}, Properties: properties}
}

// keyProofs lets a client that holds one of the worker's keys tell its listing from a stranger's.
func (o *Options) keyProofs(peerID string) map[string]any {
	var proofs []string
	for _, key := range o.keys() {
		proofs = append(proofs, room.KeyProof(key, o.Room, peerID, o.Name))
	}
	properties := map[string]any{}
	if o.takesPersonalKeys() {
		proofs = append(proofs, room.KeyProof(o.Secret.Secret.FinderKey(), o.Room, peerID, o.Name))
		properties[room.PropertyPeople] = true
	}
	properties[room.PropertyKeyProofs] = cmp.Or(strings.Join(proofs, " "), "none")
	return properties
}

// advertise keeps the relay up to date, from last, which the listener was started with.
func (w *Worker) advertise(ctx context.Context, listener *peer.Listener, last signaling.Metadata, onRegistered func()) {
	tick := time.NewTicker(advertiseEvery)
	defer tick.Stop()
	registered := listener.Registered()
	for {
		select {
		case <-ctx.Done():
			return
		case <-registered:
			registered = nil
			if onRegistered != nil {
				onRegistered()
			}
		case <-tick.C:
			if now := w.metadata(); !reflect.DeepEqual(now, last) {
				listener.SetMetadata(now)
				last = now
			}
		}
	}
}
