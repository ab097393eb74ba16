package stage

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

func TestMain(m *testing.M) {
	runner.Main()
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// laptop is a stager in an empty home folder, which is the current one, with a real worker.
type laptop struct {
	*Stager
	t    *testing.T
	room *roomtest.Room
	// samples is the folder of labels files, and mount the worker's folder.
	samples, mount string
	said           []string
}

func newLaptop(t *testing.T) *laptop {
	t.Helper()
	r := roomtest.Start(t, func(o *worker.Options) { o.Jobs.SleapNN = testenv.Build(t, "testdata/sleap-nn") })
	l := &laptop{t: t, room: r, samples: filepath.Join(testenv.RepoRoot(t), "testdata", "labels"), mount: r.Dir}
	say := func(format string, args ...any) { l.said = append(l.said, fmt.Sprintf(format, args...)) }
	l.Stager = &Stager{Client: r.Connect(t), Memory: t.TempDir(), Notef: say, Warnf: say}
	// The worker shares this machine, but not the laptop's folder.
	home := realPath(t.TempDir())
	testenv.SetHome(t, home)
	t.Chdir(home)
	return l
}

// write makes files from pairs of a path and a content. A content "-> TARGET" makes a link.
func (l *laptop) write(pairs ...string) {
	l.t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		must(l.t, os.MkdirAll(filepath.Dir(pair[0]), 0o700))
		if target, isLink := strings.CutPrefix(pair[1], "-> "); !isLink {
			must(l.t, os.WriteFile(pair[0], []byte(pair[1]), 0o600))
		} else {
			testenv.Symlinks(l.t)
			must(l.t, os.Symlink(target, pair[0]))
		}
	}
}

// sample is a labels file with other names for its videos, in pairs of old and new. A new name is padded to the old one's length.
func (l *laptop) sample(name string, renames ...string) string {
	l.t.Helper()
	data, err := os.ReadFile(filepath.Join(l.samples, name))
	must(l.t, err)
	text := string(data)
	for pair := range slices.Chunk(renames, 2) {
		text = strings.ReplaceAll(text, `"`+pair[0]+`"`, fmt.Sprintf("%-*q", len(pair[0])+2, pair[1]))
	}
	return text
}

// filesBelow lists the files in a folder and below it, by their paths from there.
func filesBelow(dir string) (names []string) {
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return nil
	})
	return names
}

// uploaded has the sorted names of what the worker got, with spaces between them.
func (l *laptop) uploaded() string {
	var names []string
	for _, name := range filesBelow(filepath.Join(l.mount, "uploads")) {
		if !isHidden(name) {
			names = append(names, filepath.Base(name))
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func (l *laptop) heard() string { return strings.Join(l.said, "\n") }

const someConfig = "model_config: {head_configs: {centroid: {}}}\n"

func training(config string, labels ...string) room.JobSpec {
	spec := &room.TrainSpec{Configs: []room.TrainConfig{{Path: config}}, Labels: labels[0], MoreLabels: labels[1:]}
	return room.JobSpec{Kind: room.JobTrain, Train: spec}
}

func tracking(data, model string, args ...string) room.JobSpec {
	return room.JobSpec{Kind: room.JobTrack, Track: &room.TrackSpec{DataPath: data, ModelPaths: []string{model}, Args: args}}
}

func wantFault(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(room.AsError(err).Explain(), part) {
		t.Errorf("got %v, want a fault with %q", explained(err), part)
	}
}

func explained(err error) string {
	if err == nil {
		return "no error"
	}
	return room.AsError(err).Explain()
}

// runBatch tracks all that words name with the model "model", and returns how the batch ended.
func (l *laptop) runBatch(ctx context.Context, words ...string) room.BatchStatus {
	l.t.Helper()
	spec := tracking("", "model")
	videos, err := l.Expand(ctx, spec.Track, words)
	must(l.t, err)
	batch, err := l.OpenBatch(ctx, spec, videos)
	must(l.t, err)
	must(l.t, batch.Send(ctx, func(int64, int64) {}))
	job, err := l.Client.Wait(ctx, batch.Job.ID, func(room.Job) {})
	must(l.t, err)
	return *job.Batch
}
