// Package demo runs a real relay, worker and client in one process, on loopback
// and in a temporary folder, and tells what happens.
package demo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// Options says what the demo works on.
type Options struct {
	// File is uploaded. If it is empty, a sample is made.
	File string
	// Job is the command that calls [Inspect] with two more arguments.
	Job []string
	// Say prints one line.
	Say func(format string, args ...any)
}

type demo struct {
	Options
	dir    string
	client client.Options
}

// Run leaves nothing behind, and reads none of the user's settings.
func Run(ctx context.Context, opts Options) error {
	dir, err := os.MkdirTemp("", "sleap-rtc-demo-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	d := &demo{Options: opts, dir: dir}
	if d.File == "" {
		d.File = filepath.Join(dir, "mouse-track.csv")
		if err := os.WriteFile(d.File, sampleTrack(), 0o600); err != nil {
			return err
		}
	}
	if info, err := os.Stat(d.File); err != nil || !info.Mode().IsRegular() {
		return fault.New(fault.Failed, "%s is not a file", d.File).Hint("name any file of yours, or none to use a sample")
	}
	ctx, cancel := context.WithCancel(ctx)
	servers, ctx := errgroup.WithContext(ctx)
	if err = d.start(ctx, servers); err == nil {
		err = d.tour(ctx)
	}
	cancel()
	if failure := servers.Wait(); failure != nil {
		return failure
	}
	return err
}

func (d *demo) start(ctx context.Context, servers *errgroup.Group) error {
	server, err := relay.New(relay.Config{RefuseWebPages: true})
	if err != nil {
		return err
	}
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	servers.Go(func() error { return server.Serve(ctx, l) })
	d.client = client.Options{
		Relay:   signaling.Endpoint{URL: "ws://" + l.Addr().String()},
		Room:    "demo",
		Name:    "laptop",
		Network: peer.Network{Interfaces: []string{"loopback"}},
		Secret:  secrets.Found{Secret: secrets.Generate(), Source: "the demo"},
	}
	d.Say("1. A relay listens at %s. It is never told the room's secret.", d.client.Relay.URL)

	mount, registered := filepath.Join(d.dir, "gpu1"), make(chan struct{})
	if err := os.MkdirAll(filepath.Join(mount, "input"), 0o700); err != nil {
		return err
	}
	servers.Go(func() error {
		return worker.Run(ctx, worker.Options{
			Config: worker.Config{
				Room:  "demo",
				Name:  "gpu1",
				Files: worker.FilesConfig{Mounts: []room.Mount{{Label: "data", Path: mount}}},
				Jobs:  worker.JobsConfig{StateDir: filepath.Join(d.dir, "state"), Allow: d.Job[:1]},
			},
			Relay:        d.client.Relay,
			Network:      d.client.Network,
			Secret:       d.client.Secret,
			OnRegistered: func() { close(registered) },
		})
	})
	select {
	case <-registered:
		d.Say("2. Worker gpu1 has joined room demo with a new secret (fingerprint %s).", d.client.Secret.Secret.Fingerprint())
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *demo) tour(ctx context.Context) error {
	c, err := client.Connect(ctx, d.client)
	if err != nil {
		return err
	}
	defer c.Close()
	if !c.Info().Verified {
		return handshake.ErrUnverified
	}
	d.Say("3. A client opened a %s data channel and passed the handshake:", c.Info().Path)
	d.Say("     worker → client  AUTH_CHALLENGE  a fresh nonce, sealed to this connection")
	d.Say("     client → worker  AUTH_RESPONSE   HMAC-SHA256 of it under the secret")
	d.Say("     worker → client  AUTH_SUCCESS")
	d.Say("   The seal was good, so gpu1 is verified: it holds the secret, and nobody is in between.")
	if err := d.roundTrip(ctx, c); err != nil {
		return err
	}

	stranger := d.client
	stranger.Secret = secrets.Found{Secret: secrets.Generate(), Source: "a guess"}
	conn, err := client.Dial(ctx, stranger)
	if err == nil {
		_ = conn.Close()
		return errors.New("a wrong secret was let in")
	}
	if !errors.Is(err, handshake.ErrInvalid) {
		return err
	}
	d.Say("7. A client with a wrong secret got AUTH_FAILURE::invalid:")
	d.quote(err.Error())
	d.Say("")
	d.Say("To set up your own room, start with `sleap-rtc room create-secret --room ROOM`.")
	return nil
}

func (d *demo) roundTrip(ctx context.Context, c *client.Client) error {
	name := "input/" + filepath.Base(d.File)
	moved, err := transfer.Put(ctx, c, d.File, name, transfer.Options{})
	if err != nil {
		return err
	}
	d.Say("4. Uploaded %s (%d bytes).", filepath.Base(d.File), moved.Bytes)

	d.Say("5. The worker runs a job on it, in a process of its own:")
	spec := room.JobSpec{Kind: room.JobRun, Argv: slices.Concat(d.Job, []string{name, "report.txt"})}
	job, err := c.Run(ctx, spec, client.Follower{Output: func(out room.Output) error {
		d.quote(out.Text)
		return nil
	}})
	if err != nil {
		return err
	}
	if job.State != room.Succeeded {
		return fmt.Errorf("the job %s: %s", job.State, job.Reason)
	}

	fetched := filepath.Join(d.dir, "report.txt")
	if _, err := transfer.Get(ctx, c, "report.txt", fetched, transfer.Options{}); err != nil {
		return err
	}
	got, err := os.ReadFile(fetched)
	if err != nil {
		return err
	}
	d.Say("6. Job %s succeeded. Fetched its result, report.txt:", job.ID)
	d.quote(string(got))
	if want, err := report(d.File); err != nil || want != string(got) {
		return errors.Join(errors.New("the report does not describe the local file"), err)
	}
	d.Say("   It matches the file on this side.")
	return nil
}

func (d *demo) quote(text string) {
	for line := range strings.Lines(text) {
		d.Say("     | %s", strings.TrimSuffix(line, "\n"))
	}
}
