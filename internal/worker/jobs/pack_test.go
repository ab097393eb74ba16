package jobs

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

func (b bench) packNow() { b.packVideos(time.Now().Add(time.Second)) }

func (b bench) inodes(id string) (count int) {
	b.t.Helper()
	b.check(filepath.WalkDir(filepath.Join(b.claim.dir, id), func(_ string, _ fs.DirEntry, err error) error {
		count++
		return err
	}))
	return count
}

// videoRecord is all that a client can ask about a video.
type videoRecord struct {
	job            room.Job
	stdout, stderr string
	video          string
}

func (b bench) videoRecords(id string, total int) (all []videoRecord) {
	b.t.Helper()
	for i := range total {
		j, err := b.find(fmt.Sprint(id, ".", i+1))
		b.check(err)
		p, err := runner.PlanIn(j.files)
		b.check(err)
		all = append(all, videoRecord{j.snapshot(), b.text(j.id, room.Stdout), b.text(j.id, room.Stderr), p.Video.Name})
	}
	return all
}

func (b bench) wantRecords(id string, want []videoRecord) {
	b.t.Helper()
	if got := b.videoRecords(id, len(want)); !reflect.DeepEqual(got, want) {
		b.t.Fatalf("the videos' records are\n%+v, want\n%+v", got, want)
	}
}

func TestAnEndedBatchTakesAFewInodesAndReadsTheSame(t *testing.T) {
	b, _ := clusterBench(t, 2)
	const total = 10
	id := b.startBatch(total)
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	b = b.restart()
	want := b.videoRecords(id, total)
	if want[0].stdout+want[0].stderr == "" {
		t.Fatal("the videos have no output to compare")
	}
	b.packVideos(time.Now().Add(-time.Hour))
	before := b.inodes(id)
	b.packNow()
	t.Logf("%d inodes before, and %d after", before, b.inodes(id))
	if after := b.inodes(id); after > 7 || before < 5*total {
		t.Errorf("the batch went from %d inodes to %d, want 7 at most", before, after)
	}
	b.wantRecords(id, want)
	b = b.restart()
	b.wantRecords(id, want)

	// A record still changes when tables are made of its predictions.
	j, err := b.find(id + ".2")
	b.check(err)
	j.updateQuietly(func(rec *record) { rec.Job.Steps[0].Exports = []string{"1.csv"} })
	want[1].job = j.snapshot()
	b = b.restart()
	b.wantRecords(id, want)
	b.packNow()
	b = b.restart()
	b.wantRecords(id, want)
	if after := b.inodes(id); after > 8 {
		t.Errorf("after a change the batch has %d inodes, want 8 at most", after)
	}
}

func TestARunningBatchIsPackedInPartsAndCanBeRetried(t *testing.T) {
	b, _ := clusterBench(t, 1)
	b.packFrom(2)
	id, videos := b.openBatch(3, "")
	b.write("0.mp4", "stand_in: {tally: tally}")
	b.write("1.mp4", "stand_in: {tally: tally}")
	b.add(id, videos...)
	b.tracks(id + ".3")
	b.packNow()
	for name, want := range map[string]bool{"1": false, "2": false, "3": true} {
		if _, err := os.Stat(filepath.Join(b.claim.dir, id, name)); (err == nil) != want {
			t.Errorf("the folder of video %s is there: %t, want %t", name, err == nil, want)
		}
	}
	b = b.restart()
	b.must(b.Cancel(id + ".3"))
	b.ends(id, room.Failed)
	b.packNow()
	b.write("gate", "")
	again := b.ends(b.must(b.Retry(id, "user1", "")).ID, room.Succeeded)
	if again.Batch.Total != 3 || again.Batch.Skipped != 2 {
		t.Errorf("the retry has %+v, want three videos of which two were done", again.Batch)
	}
}

func TestAPackThatCannotBeWrittenCostsNoRecord(t *testing.T) {
	b, _ := clusterBench(t, 1)
	id := b.startBatch(2)
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	b = b.restart()
	want := b.videoRecords(id, 2)
	b.check(os.Mkdir(filepath.Join(b.claim.dir, id, "packed-v1-000001.tar.new"), 0o700))
	b.packNow()
	b.restart().wantRecords(id, want)
}

func (b bench) packFrom(videos int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.packAtOnce = videos
}

func TestVideosThatWaitArePackedAndStillTracked(t *testing.T) {
	for name, start := range map[string]func(*testing.T) bench{
		"here": func(t *testing.T) bench { return sleapBench(t) },
		"on a cluster": func(t *testing.T) bench {
			b, _ := clusterBench(t, 1)
			return b
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := start(t)
			b.packFrom(3)
			id, videos := b.openBatch(6, "")
			b.add(id, videos[0])
			b.tracks(id + ".1")
			b.add(id, videos[1:]...)
			testenv.Eventually(t, "the packing of the waiting videos", func() bool {
				left, _ := filepath.Glob(filepath.Join(b.claim.dir, id, "[2-6]"))
				return len(left) == 0
			})
			b.must(b.Cancel(id + ".4"))
			b = b.restart()
			b.write("gate", "")
			if job := b.ends(id, room.Failed); job.Batch.Succeeded != 5 || job.Batch.Cancelled != 1 {
				t.Errorf("got %+v, want five tracked and one cancelled", job.Batch)
			}
			b = b.restart()
			want := b.videoRecords(id, 6)
			b.packNow()
			b.restart().wantRecords(id, want)
		})
	}
}

// twoPacks returns an ended batch whose first pack has its videos as waiting, and whose second has them as tracked.
func twoPacks(t *testing.T) (b bench, id string) {
	b, _ = clusterBench(t, 1)
	b.packFrom(1)
	id, videos := b.openBatch(3, "")
	b.add(id, videos[0])
	b.tracks(id + ".1")
	b.add(id, videos[1:]...)
	b.packNow()
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	b = b.restart()
	b.packNow()
	return b, id
}

func TestAPackThatCannotBeReadRunsNoVideoAgain(t *testing.T) {
	b, id := twoPacks(t)
	want := b.videoRecords(id, 3)
	last := filepath.Join(b.claim.dir, id, "packed-v1-000002.tar")
	b.check(os.Rename(last, last+".away"))
	b.check(os.Mkdir(last, 0o700))
	b = b.restart()
	if j, err := b.find(id + ".2"); err == nil {
		t.Errorf("a tracked video came back as %s, want its batch passed over", j.snapshot().State)
	}
	b.check(os.Remove(last))
	b.check(os.Rename(last+".away", last))
	b.restart().wantRecords(id, want)
}

func TestTheManualsCommandUnpacksTheRecords(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the command is for GNU tar")
	}
	b, id := twoPacks(t)
	want := b.videoRecords(id, 3)
	b.Close()
	manual := b.read(testenv.RepoRoot(t), "docs/reference/storage.md")
	unpack := exec.Command("sh", "-ec", regexp.MustCompile("ls -r packed[^`]*").FindString(manual)+"; rm packed-v1-*.tar")
	unpack.Dir = filepath.Join(b.claim.dir, id)
	if out, err := unpack.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	b.restart().wantRecords(id, want)
}
