package transfer_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAGrowingLogDoesNotKeepTheCheckpointAway(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		log := filepath.Join(w.from, "a.log")
		w.write(log, 3*mib, 1)
		want := map[string][]byte{}
		for _, name := range []string{"best.ckpt", "last.ckpt", "z/other.ckpt"} {
			want[name] = w.write(filepath.Join(w.from, name), 2*mib, 2)
		}
		size := int64(3 * mib)
		moved, err := w.move(t.Context(), w.connect(), transfer.Options{OnProgress: func(int64, int64) {
			size++
			_ = os.Truncate(log, size)
		}})
		w.wantFiles(want)
		if fault.KindOf(err) != fault.Failed || err == nil || !strings.Contains(err.Error(), "a.log changed during") ||
			moved.Files != 3 {
			t.Errorf("moved %+v: %v", moved, err)
		}
	})
}

func needsAnyName(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs a file system that takes any bytes as a name")
	}
}

func TestNamesThatAreNotUTF8AreRefusedAsSuch(t *testing.T) {
	needsAnyName(t)
	bothWays(t, func(t *testing.T, w way) {
		w.write(filepath.Join(w.from, "K\xe4fig.mp4"), 10, 1)
		w.write(filepath.Join(w.from, "K\xf6fig/a"), 10, 2)
		good := w.write(filepath.Join(w.from, "K\ufffdfig.mp4"), 10, 3)
		c := w.connect()
		moved, err := w.move(t.Context(), c, transfer.Options{Force: true})
		if err == nil || !strings.Contains(err.Error(), `K\xe4fig.mp4 (its name is not UTF-8)`) || len(moved.Failed) != 2 {
			t.Errorf("moved %+v: %v", moved, err)
		}
		w.wantFile(filepath.Join(w.to, "K\ufffdfig.mp4"), good)

		odd := filepath.Join(w.from, "K\xe4fig.mp4")
		_, putErr := transfer.Put(t.Context(), c, odd, "K\xe4fig.mp4", transfer.Options{})
		_, getErr := transfer.Get(t.Context(), c, "x/K\xe4fig.mp4", filepath.Join(w.local, "got"), transfer.Options{})
		removeErr := c.Call(t.Context(), room.TypeFileRemove, room.FileRemove{Path: "x/K\xe4fig.mp4"}, nil)
		for _, err := range []error{putErr, getErr, removeErr} {
			if err == nil || !strings.Contains(err.Error(), `K\xe4fig.mp4" is not UTF-8`) {
				t.Errorf("got %v", err)
			}
		}
		_, err = transfer.Put(t.Context(), c, odd, "Käfig.mp4", transfer.Options{})
		w.must(err)
	})
}

func (w way) mode(path string) fs.FileMode {
	w.t.Helper()
	info, err := os.Stat(path)
	w.must(err)
	return info.Mode().Perm()
}

func TestProgramsStayExecutableAndPrivateFilesPrivate(t *testing.T) {
	testenv.NotOnWindows(t, "files have no modes")
	onStreams(t, func(t *testing.T, w *realWay) {
		probe := filepath.Join(t.TempDir(), "probe")
		w.must(os.Mkdir(probe, 0o777))
		allowed := w.mode(probe)
		modes := map[fs.FileMode]fs.FileMode{
			0o755: allowed,
			0o600: 0o600,
			0o700: 0o700,
			0o666: allowed &^ 0o111,
			0o444: allowed &^ 0o111,
		}
		want := map[string]fs.FileMode{"closed": 0o700}
		for from, to := range modes {
			for i, size := range []int{0, 10, mib + 1} {
				name := filepath.Join([]string{"a", "closed", "b"}[i], from.String())
				w.write(filepath.Join(w.from, name), size, 1)
				w.must(os.Chmod(filepath.Join(w.from, name), from))
				want[name] = to
			}
		}
		w.must(os.Chmod(filepath.Join(w.from, "closed"), 0o700))
		check := func() {
			t.Helper()
			_, err := w.move(t.Context(), w.client, transfer.Options{Force: true})
			w.must(err)
			for name, mode := range want {
				if got := w.mode(filepath.Join(w.to, name)); got != mode {
					t.Errorf("%s arrived as %v, want %v", name, got, mode)
				}
			}
		}
		check()

		// One file changes only its mode, and another its content too.
		same, changed := "b/"+fs.FileMode(0o666).String(), "b/"+fs.FileMode(0o755).String()
		w.write(filepath.Join(w.from, changed), mib+2, 2)
		for _, name := range []string{same, changed} {
			w.must(os.Chmod(filepath.Join(w.from, name), 0o700))
			want[name] = 0o700
		}
		check()
	})
}

func TestBothSpellingsOfAnAccentAreOneName(t *testing.T) {
	needsAnyName(t)
	const composed, decomposed = "K\u00e4fig/M\u00e4use.slp", "Ka\u0308fig/Ma\u0308use.slp"
	bothWays(t, func(t *testing.T, w way) {
		data, c := w.write(filepath.Join(w.from, decomposed), 10, 1), w.connect()
		w.write(filepath.Join(w.to, composed), 10, 2)
		if _, err := w.move(t.Context(), c, transfer.Options{}); !room.HasCode(err, room.CodeExists) {
			t.Errorf("got %v", err)
		}
		_, err := w.move(t.Context(), c, transfer.Options{Force: true})
		w.must(err)
		w.wantFile(filepath.Join(w.to, composed), data)
		if all, _ := filepath.Glob(filepath.Join(w.to, "*", "*")); len(all) != 1 {
			t.Errorf("the receiver has %q", all)
		}
		for _, typed := range []string{composed, decomposed} {
			_, err := c.Stat(t.Context(), "x/"+typed)
			w.must(err)
			_, err = transfer.Put(t.Context(), c, filepath.Join(w.local, "x", typed), "copy", transfer.Options{})
			w.must(err)
		}

		// A source with both spellings loses neither in silence.
		w.write(filepath.Join(w.from, composed), 10, 3)
		if _, err := w.move(t.Context(), c, transfer.Options{Force: true}); err == nil ||
			!strings.Contains(err.Error(), "cannot tell") {
			t.Errorf("got %v", err)
		}
	})
}

func TestTheCheckOfAPartialFileIsToldApart(t *testing.T) {
	bothWays(t, func(t *testing.T, w way) {
		data := w.write(w.from, 3*mib, 1)
		partial := beginPartial(t, w.to, int64(len(data)))
		w.must(partial.Write(0, data[:2*mib]))
		partial.Close()
		var done int64
		var turns []int64
		_, err := w.move(t.Context(), w.connect(), transfer.Options{
			OnProgress: func(now, _ int64) { done = now },
			OnChecking: func(bool) { turns = append(turns, done) },
		})
		if err != nil || !slices.Equal(turns, []int64{0, 2 * mib}) {
			t.Errorf("the check began and ended at %v: %v", turns, err)
		}
	})
}

func TestAGrowingLogCanBePrintedButNoMixOfTwoFiles(t *testing.T) {
	for _, rewritten := range []bool{false, true} {
		r := newTransferRig(t)
		log := filepath.Join(r.remote, "log")
		data := r.write(log, 3*mib, 1)
		r.atChunk(100, func(room.Conn, []byte) {
			if rewritten {
				r.write(log, 4*mib, 2)
			} else {
				r.must(os.Truncate(log, 4*mib))
			}
		})
		var got bytes.Buffer
		err := transfer.Download(t.Context(), r.connect(), "log", &got)
		if room.HasCode(err, room.CodeConflict) != rewritten || (!rewritten && !bytes.Equal(got.Bytes(), data)) {
			t.Errorf("rewritten %v: got %d bytes and %v", rewritten, got.Len(), err)
		}
	}
}
