package transfer_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestTransferFolder(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		want, total, then := map[string][]byte{}, int64(0), time.Unix(1_600_000_000, 0)
		for i, size := range []int{0, 1, room.ChunkSize, room.MaxPut, room.MaxPut + 1, mib, 2*mib + 1} {
			name := fmt.Sprintf("día %d/v", i)
			want[name], total = w.write(filepath.Join(w.from, name), size, byte(i)), total+int64(size)
			w.must(os.Chtimes(filepath.Join(w.from, name), then, then))
		}
		c, last := w.connect(), [2]int64{}
		moved, err := w.move(t.Context(), c, transfer.Options{OnProgress: func(done, of int64) { last = [2]int64{done, of} }})
		if err != nil || moved.Files != len(want) || moved.Bytes != total || last != [2]int64{total, total} || w.dials.Load() != 1 {
			t.Fatalf("moved %+v, progress %v, %d connections: %v", moved, last, w.dials.Load(), err)
		}
		for name, data := range want {
			w.wantFile(filepath.Join(w.to, name), data)
			if info, err := os.Stat(filepath.Join(w.to, name)); err != nil || !info.ModTime().Equal(then) {
				t.Errorf("%s lost its time", name)
			}
		}
		if moved, err = w.move(t.Context(), c, transfer.Options{}); err != nil || moved.Skipped != len(want) || moved.Bytes != 0 {
			t.Errorf("the second run moved %+v: %v", moved, err)
		}
	})
}

func TestTransferReplacesOnlyByForce(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		c := w.connect()
		for _, size := range []int{10, mib} {
			fresh, old := w.write(w.from, size, 1), w.write(w.to, size, 2)
			if _, err := w.move(t.Context(), c, transfer.Options{}); !room.HasCode(err, room.CodeExists) {
				t.Errorf("got %v", err)
			}
			w.wantFile(w.to, old)
			_, err := w.move(t.Context(), c, transfer.Options{Force: true})
			w.must(err)
			w.wantFile(w.to, fresh)
		}
	})
}

func TestTransferOutlastsOutage(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		data := w.write(w.from, 24*mib, 1)
		w.atChunk(20*mib/room.ChunkSize, func(conn room.Conn, _ []byte) { _ = conn.Close() })
		moved, err := w.move(t.Context(), w.connect(), transfer.Options{})
		w.must(err)
		w.wantFile(w.to, data)
		if moved.Bytes > 24*mib+4*mib || w.dials.Load() != 2 || len(w.partials()) > 0 {
			t.Errorf("moved %+v over %d connections, and left %v", moved, w.dials.Load(), w.partials())
		}
	})
}

func TestResumeChecksContent(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		data, c := w.write(w.from, 7*mib, 1), w.connect()
		// Stop when every block has arrived, and nothing has its name yet.
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, err := w.move(ctx, c, transfer.Options{OnProgress: func(done, total int64) {
			if done == total {
				cancel()
			}
		}})
		if err == nil || len(w.partials()) != 1 {
			t.Fatalf("got %v and the partial files %v", err, w.partials())
		}
		damaged := bytes.Clone(data)
		damaged[mib+5]++
		w.must(os.WriteFile(w.partials()[0], append(damaged, "more"...), 0o644))
		data[4*mib]++
		w.must(os.WriteFile(w.from, data, 0o644))

		moved, err := w.move(t.Context(), c, transfer.Options{})
		w.must(err)
		w.wantFile(w.to, data)
		if moved.Bytes != 2*mib {
			t.Errorf("sent %d bytes for two wrong blocks", moved.Bytes)
		}
	})
}

func TestFailedTransferLeavesOldFile(t *testing.T) {
	for want, harm := range map[string]func(source string, frame []byte){
		"changed during":             func(source string, _ []byte) { _ = os.Truncate(source, 5*mib) },
		"does not exist|cannot read": func(source string, _ []byte) { _ = os.Remove(source) },
		"SHA-256":                    func(_ string, frame []byte) { frame[len(frame)-1]++ },
	} {
		t.Run(want, func(t *testing.T) {
			if strings.HasPrefix(want, "does not exist") {
				testenv.NotOnWindows(t, "a file that is being read cannot be removed")
			}
			bothWays(t, func(t *testing.T, w way) {
				w.write(w.from, 7*mib, 1)
				old := w.write(w.to, 10, 2)
				w.atChunk(3, func(_ room.Conn, frame []byte) { harm(w.from, frame) })
				_, err := w.move(t.Context(), w.connect(), transfer.Options{Force: true})
				if err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
					t.Errorf("got %v", err)
				}
				w.wantFile(w.to, old)
			})
		})
	}
}

func TestWorkerCannotNameFilesOutsideDestination(t *testing.T) {
	for _, name := range []string{"../escaped", "..", ".", "", "/escaped", "a/../../escaped"} {
		r := newTransferRig(t)
		r.write(filepath.Join(r.remote, "x/honest"), 10, 1)
		r.write(filepath.Join(r.remote, "escaped"), 10, 1)
		r.tap = func(_ room.Conn, frame []byte, _ bool) []byte {
			return bytes.ReplaceAll(frame, []byte(`"name":"honest"`), fmt.Appendf(nil, `"name":%q`, name))
		}
		_, err := transfer.Get(t.Context(), r.connect(), "x", filepath.Join(r.local, "x"), transfer.Options{Force: true})
		if left, _ := os.ReadDir(r.local); err == nil || !strings.Contains(err.Error(), "cannot be the name") || len(left) > 0 {
			t.Errorf("%q: got %v and the files %v", name, err, left)
		}
	}
}

func TestNamesThatCollideOnReceiver(t *testing.T) {
	for _, pair := range [][2]string{{"Clip", "clip"}, {"Clip/a", "clip/a"}} {
		r := newTransferRig(t)
		first := r.write(filepath.Join(r.local, pair[0]), 10, 1)
		r.write(filepath.Join(r.local, pair[1]), 10, 2)
		if both, _ := os.ReadDir(r.local); len(both) != 2 {
			t.Skip("needs a file system that tells case apart")
		}
		// The worker's disk now ignores case, and keeps the first spelling.
		r.tap = func(_ room.Conn, frame []byte, _ bool) []byte {
			return bytes.ReplaceAll(frame, []byte("x/clip"), []byte("x/Clip"))
		}
		_, err := transfer.Put(t.Context(), r.connect(), r.local, "x", transfer.Options{Force: true})
		if !room.HasCode(err, room.CodeExists) {
			t.Errorf("%v: got %v", pair, err)
		}
		r.wantFile(filepath.Join(r.remote, "x", pair[0]), first)
	}
}

func TestTransferLimits(t *testing.T) {
	r := newTransferRig(t)
	c, ctx := r.connect(), t.Context()
	want := func(code string, err error) {
		t.Helper()
		if !room.HasCode(err, code) {
			t.Errorf("got %v, want the code %s", err, code)
		}
	}
	want(room.CodeTooLarge, c.Call(ctx, room.TypeFileGet, room.Range{Path: "a", Length: 4<<20 + 1}, nil))
	want(room.CodeNotFound, c.Call(ctx, room.TypeFileGet, room.Range{Path: "a", Length: 4 << 20}, nil))
	want(room.CodeTooLarge, c.Call(ctx, room.TypeFilePut, room.FilePut{Path: "a", Data: make([]byte, 128<<10+1)}, nil))
	largest := make([]byte, 128<<10)
	r.must(c.Call(ctx, room.TypeFilePut, room.FilePut{Path: "a", Data: largest, SHA256: files.Sum(largest)}, nil))
	r.write(filepath.Join(r.local, strings.Repeat("d/", 70), "a"), 1, 1)
	if _, err := transfer.Put(ctx, c, r.local, "deep", transfer.Options{}); err == nil ||
		!strings.Contains(err.Error(), "folders deep") {
		t.Errorf("got %v", err)
	}
	for i := range 256 {
		r.must(c.Call(ctx, room.TypeUploadOpen, room.UploadOpen{Path: fmt.Sprint(i), Size: 1}, nil))
	}
	want(room.CodeBusy, c.Call(ctx, room.TypeUploadOpen, room.UploadOpen{Path: "one more", Size: 1}, nil))
}

func TestReadOnlyPeerOnlyDownloads(t *testing.T) {
	r := newTransferRig(t)
	r.role = room.ReadOnly
	c, data, local := r.connect(), r.write(filepath.Join(r.remote, "a"), mib, 1), filepath.Join(r.local, "a")
	_, err := transfer.Get(t.Context(), c, "a", local, transfer.Options{})
	r.must(err)
	r.wantFile(local, data)
	_, putErr := transfer.Put(t.Context(), c, local, "b", transfer.Options{})
	_, editErr := c.Edit(t.Context(), "b", r.local, func(string) error { return errors.New("the editor was opened") })
	if left, _ := os.ReadDir(r.remote); !room.HasCode(putErr, room.CodeReadOnly) || !room.HasCode(editErr, room.CodeReadOnly) ||
		len(left) != 1 {
		t.Errorf("put: %v; edit: %v; files: %v", putErr, editErr, left)
	}
}
