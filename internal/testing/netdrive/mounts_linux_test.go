package netdrive

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAWorkerFollowsItsDriveThroughMounts(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	dir, server := t.TempDir(), t.TempDir()
	s.write("", server, "clip.mp4")
	s.write("labels", s.laptop, "a.slp")
	s.worker(dir)

	late := Mount(t, dir, server, Options{NoCache: true})
	s.shows("clip.mp4", "ls")
	s.ok("put", "a.slp", "late.slp")

	late.Break()
	s.fails(s.start("ls"), "the drive of "+dir+" has failed")
	late.Unmount()
	s.fails(s.start("put", "a.slp", "hidden.slp"), "the drive at "+dir+" is no longer mounted")
	if below, _ := os.ReadDir(dir); len(below) > 0 {
		t.Errorf("the disk below the drive got %v", below)
	}

	Mount(t, dir, server, Options{})
	s.ok("put", "a.slp", "again.slp")
	if !exists(server, "late.slp") || !exists(server, "again.slp") {
		t.Error("the uploads are not on the drive")
	}
}

func TestAHungDriveIsNamedAndHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sound, working := t.TempDir(), s.drive(t.TempDir())
	s.write("", sound, "a")
	s.write("", sound, "nested", ".keep")
	nested := s.drive(filepath.Join(sound, "nested"))
	s.must(os.Symlink(working.Dir, filepath.Join(sound, "link")))
	s.write("", working.Server, "old", "b")
	s.write("a: 1", working.Server, "config.yaml")
	s.write("labels", s.laptop, "a.slp")
	s.write("", s.laptop, "large.mp4")
	s.must(os.Truncate(filepath.Join(s.laptop, "large.mp4"), 1<<30))
	worker := s.worker(working.Dir, sound)
	s.ok("ls", "old")
	underWay := s.start("put", "large.mp4")
	testenv.Eventually(t, "the start of the upload", func() bool {
		parts, _ := filepath.Glob(filepath.Join(working.Server, "*.part"))
		if len(parts) == 0 {
			return false
		}
		info, err := os.Stat(parts[0])
		return err == nil && info.Size() > 0
	})

	working.Hang(true)
	nested.Hang(true)
	stuck := []*testenv.Process{
		underWay,
		s.start("ls"),
		s.start("ls", filepath.Join(sound, "link", "old")),
		s.start("rm", "-r", "old"),
		s.start("mkdir", "new"),
		s.start("get", "config.yaml"),
		s.start("run", "--", "sh", "-c", "true"),
	}
	inNested := s.start("ls", nested.Dir)
	s.ok("mv", filepath.Join(sound, "a"), filepath.Join(sound, "b"))
	for _, p := range stuck {
		s.fails(p, "the drive at "+working.Dir+" does not answer")
	}
	s.fails(inNested, "the drive at "+nested.Dir+" does not answer")
	s.shows("nested", "ls", sound)
	s.ok("put", "a.slp", filepath.Join(sound, "a.slp"))
	s.ok("rm", filepath.Join(sound, "b"))
	s.ok("jobs")

	// One drive comes back, and the other is replaced while it still hangs.
	working.Hang(false)
	worker.Await(t, "the drive answers again")
	s.shows("config.yaml", "ls")
	nested.Unmount()
	s.write("", s.drive(nested.Dir).Server, "fresh")
	s.shows("fresh", "ls", nested.Dir)
}

func TestAWorkerEndsWhileItsDriveAndHomeHang(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	home := s.drive(s.home)
	s.write("", home.Server, "data", "a")
	worker := s.worker(filepath.Join(s.home, "data"))
	job := s.ok("run", "--detach", "--", "sh", "-c", "exec sleep 60")
	home.Hang(true)
	worker.Signal(syscall.SIGTERM)
	if code := worker.Wait(t); code != 0 || !strings.Contains(worker.Stderr.String(), s.home+" does not answer") {
		t.Errorf("the worker exited with %d, want 0 and the drive's name", code)
	}
	home.Hang(false)
	s.worker(filepath.Join(s.home, "data"))
	s.start("cancel", job).Wait(t) // It may have been interrupted already.
	s.start("logs", "-f", job).Wait(t)
}

func TestAHungHomeLeavesTheMountsServed(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	home, sound := s.drive(s.home), t.TempDir()
	s.write("", sound, "a")
	worker := s.worker(sound)
	home.Hang(true)
	s.start("ls")
	worker.Await(t, "a drive does not answer")
	s.ok("mv", "a", "b")
	s.ok("get", "b")

	// The list of revoked people is in that home, and a personal key is told so.
	invite := exec.CommandContext(t.Context(), s.program, "room", "invite", "--for", "user1")
	invite.Env = testenv.Env(s.laptop, s.room...)
	line, err := invite.Output()
	s.must(err)
	s.room = []string{"SLEAP_RTC_INVITATION=" + string(line)}
	s.fails(s.start("ls"), "cannot read its list")
	home.Hang(false)
}

func TestAFileThatWasMissingIsFoundOnceAnotherMachineWritesIt(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	d := s.drive(t.TempDir())
	s.worker(d.Dir)
	s.fails(s.start("get", "out/clip.slp"), "does not exist")
	s.write("predictions", d.Server, "out", "clip.slp")
	if exists(d.Dir, "out") {
		t.Fatal("the drive has not cached the missing name")
	}
	s.ok("get", "out/clip.slp")
}

func TestAResultIsAwaitedWhereACacheCannotBeRefreshed(t *testing.T) {
	t.Parallel()
	d := Mount(t, t.TempDir(), t.TempDir(), Options{Stubborn: 2 * time.Second})
	result := filepath.Join(d.Dir, "clip.slp")
	if exists(result) || os.WriteFile(filepath.Join(d.Server, "clip.slp"), nil, 0o600) != nil {
		t.Fatal("cannot write the result")
	}
	drive.AwaitVisible(t.Context(), result, time.Now())
	if !exists(result) {
		t.Error("the wait ended before the result could be seen")
	}
}
