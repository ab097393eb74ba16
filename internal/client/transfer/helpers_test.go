package transfer_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

const mib = 1 << 20

// transferRig is a real worker behind connections in memory, which a test can
// cut and alter at an exact point.
type transferRig struct {
	t             *testing.T
	local, remote string
	worker        *worker.Worker
	role          room.Role
	serving       sync.WaitGroup
	dials         atomic.Int32
	// tap sees each frame in both directions, and returns what goes on.
	tap func(conn room.Conn, frame []byte, text bool) []byte
}

type tappedConn struct {
	room.Conn
	rig *transferRig
}

func (c tappedConn) Send(ctx context.Context, frame []byte, text bool) error {
	if c.rig.tap != nil {
		frame = c.rig.tap(c.Conn, frame, text)
	}
	return c.Conn.Send(ctx, frame, text)
}

func newTransferRig(t *testing.T) *transferRig {
	t.Helper()
	r := &transferRig{t: t, local: t.TempDir(), remote: t.TempDir(), role: room.ReadWrite}
	var err error
	r.worker, err = worker.New(worker.Config{
		Files: worker.FilesConfig{WorkingDir: r.remote},
		Jobs:  worker.JobsConfig{StateDir: t.TempDir()},
	})
	r.must(err)
	t.Cleanup(func() {
		r.serving.Wait()
		r.worker.Close()
	})
	return r
}

func (r *transferRig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *transferRig) connect() *client.Client {
	r.t.Helper()
	c, err := client.ConnectWith(r.t.Context(), client.Options{Quiet: true},
		func(context.Context, client.Options) (*client.Conn, error) {
			r.dials.Add(1)
			near, far := room.Pipe()
			caller := worker.Caller{Role: r.role, Key: room.KeyToken}
			r.serving.Go(func() { r.worker.ServeCaller(r.t.Context(), tappedConn{far, r}, caller) })
			return &client.Conn{Conn: tappedConn{near, r}, Info: client.Info{Native: true}}, nil
		})
	r.must(err)
	r.t.Cleanup(c.Close)
	return c
}

// atChunk calls do when the nth binary frame is about to be sent.
func (r *transferRig) atChunk(n int64, do func(conn room.Conn, frame []byte)) {
	var seen atomic.Int64
	r.tap = func(conn room.Conn, frame []byte, text bool) []byte {
		if !text && seen.Add(1) == n {
			do(conn, frame)
		}
		return frame
	}
}

// write fills a file with bytes that depend on the seed.
func (r *transferRig) write(path string, size int, seed byte) []byte {
	r.t.Helper()
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	r.must(os.MkdirAll(filepath.Dir(path), 0o755))
	r.must(os.WriteFile(path, data, 0o644))
	return data
}

func (r *transferRig) wantFile(path string, want []byte) {
	r.t.Helper()
	if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
		r.t.Errorf("%s has the wrong content: %d bytes of %d, %v", path, len(got), len(want), err)
	}
}

// way is a put or a get of the name x, so that one test covers both.
type way struct {
	*transferRig
	from, to string
	move     func(context.Context, *client.Client, transfer.Options) (transfer.Moved, error)
}

func bothWays(t *testing.T, test func(*testing.T, way)) {
	t.Parallel()
	for _, verb := range []string{"put", "get"} {
		t.Run(verb, func(t *testing.T) {
			t.Parallel()
			r := newTransferRig(t)
			local, remote := filepath.Join(r.local, "x"), filepath.Join(r.remote, "x")
			w := way{r, local, remote, func(ctx context.Context, c *client.Client, how transfer.Options) (transfer.Moved, error) {
				if verb == "put" {
					return transfer.Put(ctx, c, local, "x", how)
				}
				return transfer.Get(ctx, c, "x", local, how)
			}}
			if verb == "get" {
				w.from, w.to = remote, local
			}
			test(t, w)
		})
	}
}

func (w way) partials() []string {
	found, _ := filepath.Glob(filepath.Join(filepath.Dir(w.to), ".sleap-rtc-*"))
	return found
}
