package transfer_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
)

func (w way) writeMany(count, size int) map[string][]byte {
	want := map[string][]byte{}
	for i := range count {
		name := fmt.Sprintf("day%d/frame%d", i%3, i)
		want[name] = w.write(filepath.Join(w.from, name), size+i, byte(i))
	}
	return want
}

func (w way) wantFiles(want map[string][]byte) {
	w.t.Helper()
	for name, data := range want {
		w.wantFile(filepath.Join(w.to, name), data)
	}
}

func TestSmallFilesShareStreamsAndOutlastAnOutage(t *testing.T) {
	onStreams(t, func(t *testing.T, w *realWay) {
		want, first := w.writeMany(200, 40<<10), w.conn.Load()
		moved, err := w.moveAnd(mib, func() { _ = first.Close() })
		w.must(err)
		w.wantFiles(want)
		if moved.Files+moved.Skipped != len(want) {
			t.Errorf("moved %+v", moved)
		}
	})
}

func TestABadFileAmongManyStopsNoOther(t *testing.T) {
	onStreams(t, func(t *testing.T, w *realWay) {
		want := w.writeMany(40, 0)
		w.must(os.MkdirAll(filepath.Join(w.to, "day1/frame7/in the way"), 0o755))
		delete(want, "day1/frame7")
		moved, err := w.move(t.Context(), w.client, transfer.Options{Force: true})
		w.wantFiles(want)
		if !room.HasCode(err, room.CodeExists) || len(moved.Failed) != 1 || moved.Failed[0].Path != "day1/frame7" {
			t.Errorf("moved %+v: %v", moved, err)
		}
	})
}

func TestOnlyTheDifferenceIsSent(t *testing.T) {
	piece := []byte(strings.Repeat("a new label ", 1000))
	onStreams(t, func(t *testing.T, w *realWay) {
		data := w.write(w.from, 6*mib, 1)
		w.write(w.to, 6*mib, 1)
		for name, change := range map[string]func(){
			"overwritten": func() { copy(data[2*mib:], piece) },
			"inserted":    func() { data = slices.Insert(data, mib+1, piece...) },
			"removed":     func() { data = slices.Delete(data, 17, 5000) },
			"appended":    func() { data = append(data, piece...) },
			"swapped":     func() { data = slices.Concat(data[3*mib:], data[:3*mib]) },
		} {
			change()
			w.must(os.WriteFile(w.from, data, 0o644))
			moved, err := w.move(t.Context(), w.client, transfer.Options{Force: true})
			w.must(err)
			w.wantFile(w.to, data)
			if moved.Files != 1 || moved.Bytes > int64(len(data))/50 {
				t.Errorf("%s: moved %+v", name, moved)
			}
		}
	})
}

func TestANewVersionGoesAsADifferenceToTheLast(t *testing.T) {
	r, lab := newTransferRig(t), roomtest.Start(t)
	c := way{transferRig: r}.through(lab, lab.Client).client
	local := filepath.Join(r.local, "labels.slp")
	data, how := r.write(local, 2*mib, 1), transfer.Options{Memory: t.TempDir(), Lineage: "labels"}
	put := func(remote string) int64 {
		data = slices.Insert(data, 1000, 1, 2, 3)
		r.must(os.WriteFile(local, data, 0o644))
		moved, err := transfer.Put(t.Context(), c, local, remote, how)
		r.must(err)
		r.wantFile(filepath.Join(lab.Dir, remote), data)
		return moved.Bytes
	}
	put("first/labels.slp")
	if sent := put("second/labels.slp"); sent > 2*mib/50 {
		t.Errorf("sent %d bytes", sent)
	}
	r.must(os.RemoveAll(filepath.Join(lab.Dir, "second")))
	if sent := put("third/labels.slp"); sent != int64(len(data)) {
		t.Errorf("sent %d bytes although the last version is gone", sent)
	}
}

// countHashes counts the requests for a digest.
func (w way) countHashes() *int {
	count := new(int)
	counting := make(chan struct{}, 1)
	w.tap = func(_ room.Conn, frame []byte, _ bool) []byte {
		if strings.HasPrefix(string(frame), `{"type":"file-hash"`) {
			counting <- struct{}{}
			*count++
			<-counting
		}
		return frame
	}
	return count
}

func TestWhatHasNotChangedIsNotReadButAHiddenChangeIsFound(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		want, hashes := w.writeMany(6, 1000), w.countHashes()
		time.Sleep(2 * files.ClockTick)
		if info, err := os.Stat(filepath.Join(w.from, "day0/frame0")); err != nil || files.EntryOf("", info).Stamp == "" {
			t.Skip("needs a file system with a fine change time")
		}
		c, how := w.connect(), transfer.Options{Force: true, Memory: t.TempDir()}
		again := func() transfer.Moved {
			*hashes = 0
			moved, err := w.move(t.Context(), c, how)
			w.must(err)
			w.wantFiles(want)
			return moved
		}
		again()
		if moved := again(); moved.Skipped != len(want) || *hashes > 0 {
			t.Errorf("moved %+v, with %d digests", moved, *hashes)
		}
		changeUnseen := func(path string) []byte {
			info, err := os.Stat(path)
			w.must(err)
			data := w.write(path, int(info.Size()), 99)
			w.must(os.Chtimes(path, info.ModTime(), info.ModTime()))
			return data
		}
		want["day1/frame1"] = changeUnseen(filepath.Join(w.from, "day1/frame1"))
		changeUnseen(filepath.Join(w.to, "day2/frame2"))
		if moved := again(); moved.Files != 2 || *hashes != 2 {
			t.Errorf("moved %+v, with %d digests", moved, *hashes)
		}
	})
}

func TestALargeFolderIsListedWhole(t *testing.T) {
	r := newTransferRig(t)
	const count = 1300
	for i := range count {
		// The names grow, so that each page has fewer than the one before.
		r.write(filepath.Join(r.remote, "x", fmt.Sprintf("%04d%s", i, strings.Repeat("n", 50+i/7))), 0, 0)
	}
	moved, err := transfer.Get(t.Context(), r.connect(), "x", r.local, transfer.Options{})
	if got, _ := os.ReadDir(r.local); err != nil || moved.Files != count || moved.Skipped > 0 || len(got) != count {
		t.Errorf("moved %+v, and %d are there: %v", moved, len(got), err)
	}
}

func TestStreamsOfManyFilesAndOfChunksHaveLimits(t *testing.T) {
	r, lab := newTransferRig(t), roomtest.Start(t)
	link, err := way{transferRig: r}.through(lab, lab.Client).client.Link(t.Context())
	r.must(err)
	r.write(filepath.Join(lab.Dir, "large"), 1<<20+1, 1)
	r.write(filepath.Join(lab.Dir, "largest"), 1<<20, 1)
	open := func(streamType string, request any) room.Stream {
		stream, err := link.OpenStream(t.Context(), streamType, request)
		r.must(err)
		t.Cleanup(stream.Abort)
		return stream
	}
	for streamType, request := range map[string]any{
		room.StreamGetFiles: room.PathRequest{Path: "large"},
		room.StreamPutFiles: room.BundledPut{FilePut: room.FilePut{Path: "new"}, Size: 1<<20 + 1},
	} {
		stream := open(streamType, nil)
		r.must(room.WriteFrame(stream, "file", request))
		if err := room.ReadReply(stream, nil); !room.HasCode(err, room.CodeTooLarge) {
			t.Errorf("%s: %v", streamType, err)
		}
	}
	fitting := open(room.StreamGetFiles, nil)
	r.must(room.WriteFrame(fitting, "file", room.PathRequest{Path: "largest"}))
	r.must(room.ReadReply(fitting, nil))
	for bits, allowed := range map[int]bool{10: false, 11: true, 20: true, 21: false} {
		stream := open(room.StreamChunks, room.ChunksRequest{Path: "large", Chunking: room.Chunking{Bits: bits}})
		r.must(room.ReadReply(stream, nil))
		if sums, err := io.ReadAll(stream); err != nil || (len(sums) > 0) != allowed {
			t.Errorf("%d bits gave %d bytes: %v", bits, len(sums), err)
		}
	}
}
