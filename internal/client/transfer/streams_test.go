package transfer_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// watchedConn is a real connection that counts its chunk frames.
type watchedConn struct {
	streamingConn
	chunks *atomic.Int64
}

type streamingConn interface {
	room.Conn
	OpenStream(context.Context) (room.Stream, error)
}

func (c watchedConn) Send(ctx context.Context, frame []byte, text bool) error {
	if !text {
		c.chunks.Add(1)
	}
	return c.streamingConn.Send(ctx, frame, text)
}

func (c watchedConn) Recv(ctx context.Context) ([]byte, bool, error) {
	frame, text, err := c.streamingConn.Recv(ctx)
	if err == nil && !text {
		c.chunks.Add(1)
	}
	return frame, text, err
}

// realWay is a way over a real relay, worker and client.
type realWay struct {
	way
	client *client.Client
	chunks atomic.Int64
	conn   atomic.Pointer[client.Conn]
}

func (w way) through(r *roomtest.Room, opts client.Options) *realWay {
	w.t.Helper()
	for _, path := range []*string{&w.from, &w.to} {
		*path = strings.Replace(*path, w.remote, r.Dir, 1)
	}
	connected := &realWay{way: w}
	var err error
	connected.client, err = client.ConnectWith(w.t.Context(), opts,
		func(ctx context.Context, opts client.Options) (*client.Conn, error) {
			conn, err := client.Dial(ctx, opts)
			if err == nil {
				conn.Conn = watchedConn{conn.Conn.(streamingConn), &connected.chunks}
				connected.conn.Store(conn)
			}
			return conn, err
		})
	w.must(err)
	w.t.Cleanup(connected.client.Close)
	return connected
}

// moveAnd runs the transfer, and calls do once when that many bytes have moved.
func (w *realWay) moveAnd(at int64, do func()) (transfer.Moved, error) {
	once := sync.OnceFunc(do)
	return w.move(w.t.Context(), w.client, transfer.Options{Force: true, OnProgress: func(done, _ int64) {
		if done >= at {
			once()
		}
	}})
}

// onStreams runs a test for both directions on both carriers, and fails it if a chunk frame was used.
func onStreams(t *testing.T, test func(*testing.T, *realWay)) {
	t.Parallel()
	for name, relayed := range map[string]bool{"direct": false, "relayed": true} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, w way) {
				r := roomtest.Start(t)
				r.Client.Network.TCPOnly = relayed
				connected := w.through(r, r.Client)
				test(t, connected)
				if n := connected.chunks.Load(); n > 1 {
					t.Errorf("%d chunk frames were used", n)
				}
			})
		})
	}
}

func TestStreamsOutlastAnOutage(t *testing.T) {
	onStreams(t, func(t *testing.T, w *realWay) {
		const size = 48*mib + 1
		data := w.write(w.from, size, 1)
		first := w.conn.Load()
		moved, err := w.moveAnd(40*mib, func() { _ = first.Close() })
		w.must(err)
		w.wantFile(w.to, data)
		if moved.Bytes > size+24*mib || len(w.partials()) > 0 {
			t.Errorf("moved %+v, and left %v", moved, w.partials())
		}
	})
}

func TestStreamsSendOnlyTheBlocksThatDiffer(t *testing.T) {
	onStreams(t, func(t *testing.T, w *realWay) {
		data := w.write(w.from, 9*mib+7, 1)
		partial := beginPartial(t, w.to, int64(len(data)))
		damaged := bytes.Clone(data[:7*mib+5])
		for _, block := range []int{1, 2, 5} {
			damaged[block*mib]++
		}
		w.must(partial.Write(0, damaged))
		partial.Close()

		moved, err := w.move(t.Context(), w.client, transfer.Options{})
		w.must(err)
		w.wantFile(w.to, data)
		if moved.Bytes != 5*mib+7 {
			t.Errorf("sent %d bytes for three wrong blocks and the missing end", moved.Bytes)
		}
	})
}

func beginPartial(t *testing.T, path string, size int64) *files.Partial {
	t.Helper()
	tree, err := files.Open(filepath.Dir(path))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(tree.Close)
	partial, err := tree.Receive(room.UploadOpen{Path: filepath.Base(path), Size: size})
	if err != nil {
		t.Fatal(err)
	}
	return partial
}

func TestStreamsNoticeAChangedSource(t *testing.T) {
	onStreams(t, func(t *testing.T, w *realWay) {
		w.write(w.from, 48*mib, 1)
		old := w.write(w.to, 10, 2)
		_, err := w.moveAnd(1, func() { _ = os.Truncate(w.from, 47*mib) })
		if !room.HasCode(err, room.CodeConflict) {
			t.Errorf("got %v", err)
		}
		w.wantFile(w.to, old)
	})
}

func TestStreamsCheckTheFinalDigest(t *testing.T) {
	onStreams(t, func(t *testing.T, w *realWay) {
		w.write(w.from, 32*mib, 1)
		_, err := w.moveAnd(30*mib, func() {
			if f, err := os.OpenFile(w.partials()[0], os.O_WRONLY, 0); err == nil {
				_, _ = f.WriteString("damage")
				_ = f.Close()
			}
		})
		if _, missing := os.Stat(w.to); err == nil || !strings.Contains(err.Error(), "SHA-256") || missing == nil {
			t.Errorf("got %v, and for the file %v", err, missing)
		}
	})
}

func TestReadersAndWritersUseStreams(t *testing.T) {
	r, rig := roomtest.Start(t), newTransferRig(t)
	w := way{transferRig: rig}.through(r, r.Client)
	data := rig.write(filepath.Join(rig.local, "x"), 3*mib, 1)
	_, err := transfer.Upload(t.Context(), w.client, bytes.NewReader(data), room.UploadOpen{Path: "x", Size: 3 * mib})
	rig.must(err)
	var back bytes.Buffer
	rig.must(transfer.Download(t.Context(), w.client, "x", &back))
	if !bytes.Equal(back.Bytes(), data) || w.chunks.Load() > 0 {
		t.Errorf("%d bytes came back, with %d chunk frames", back.Len(), w.chunks.Load())
	}
}

func TestWorkerChecksEachStream(t *testing.T) {
	tokens := worker.Tokens{ReadOnly: secrets.GenerateToken()}
	r, rig := roomtest.Start(t, func(o *worker.Options) { o.Tokens = tokens }), newTransferRig(t)
	owner := r.Connect(t)
	guest := r.Connect(t, func(o *client.Options) { o.Token = tokens.ReadOnly })
	data := rig.write(filepath.Join(r.Dir, "shared"), mib, 1)
	var up room.Upload
	rig.must(owner.Call(t.Context(), room.TypeUploadOpen, room.UploadOpen{Path: "new", Size: 4}, &up))
	ask := func(c *client.Client, streamType string, request any, body string) ([]byte, error) {
		link, err := c.Link(t.Context())
		rig.must(err)
		stream, err := link.OpenStream(t.Context(), streamType, request)
		rig.must(err)
		defer stream.Abort()
		_, err = io.WriteString(stream, body)
		rig.must(errors.Join(err, stream.CloseWrite()))
		if err := room.ReadReply(stream, nil); err != nil {
			return nil, err
		}
		return io.ReadAll(stream)
	}

	rest := room.Range{Path: "shared", Offset: 5, Length: 2 * mib}
	if got, err := ask(guest, room.StreamDownload, rest, ""); !bytes.Equal(got, data[5:]) {
		t.Errorf("a guest's download: %d bytes, %v", len(got), err)
	}
	for _, c := range []struct {
		client     *client.Client
		streamType string
		request    any
		want       string
	}{
		{guest, room.StreamUpload, room.Range{Handle: up.Handle}, room.CodeReadOnly},
		{guest, room.StreamDownload, room.Range{Path: filepath.Join(rig.local, "x"), Length: 1}, room.CodeNotAllowed},
		{guest, room.StreamDownload, room.Range{Path: "shared", Offset: -1}, room.CodeBadRequest},
		{owner, room.StreamUpload, room.Range{Handle: up.Handle, Offset: 1}, room.CodeBadRequest},
		{owner, room.StreamUpload, room.Range{Handle: up.Handle + 1}, room.CodeNotFound},
		{owner, room.StreamUpload, map[string]string{"handle": "x"}, room.CodeBadRequest},
		{guest, room.StreamPutFiles, nil, room.CodeReadOnly},
		{guest, room.StreamPatch, room.PatchOpen{Handle: up.Handle, Basis: "shared"}, room.CodeReadOnly},
		{guest, room.StreamChunks, room.ChunksRequest{Path: filepath.Join(rig.local, "x")}, room.CodeNotAllowed},
		{owner, room.StreamPatch, room.PatchOpen{Handle: up.Handle, Basis: filepath.Join(rig.local, "x")}, room.CodeNotAllowed},
		{owner, "teleport", nil, room.CodeUnknownType},
	} {
		if _, err := ask(c.client, c.streamType, c.request, "evil"); !room.HasCode(err, c.want) {
			t.Errorf("%s %+v: got %v, want %s", c.streamType, c.request, err, c.want)
		}
	}
	var stored room.RangeReply
	rig.must(owner.Call(t.Context(), room.TypeUploadCheck, room.Range{Handle: up.Handle, Length: 4}, &stored))
	if stored.SHA256 != files.Sum(nil) {
		t.Error("a refused stream stored something")
	}
}
