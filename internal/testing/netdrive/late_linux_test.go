package netdrive

import (
	"os"
	"path/filepath"
	"testing"
)

func TestADriveThatTheLastWorkerSawIsWaitedFor(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	outer := t.TempDir()
	nested := filepath.Join(outer, "nested")
	s.must(os.Mkdir(nested, 0o700))
	s.write("labels", s.laptop, "a.slp")
	drives := []*Drive{s.drive(t.TempDir()), s.drive(nested)}
	s.worker(drives[0].Dir, outer).Stop()
	for _, d := range drives {
		d.Unmount()
	}

	s.worker(drives[0].Dir, outer).Await(t, "is not mounted")
	for _, d := range drives {
		to := filepath.Join(d.Dir, "a.slp")
		s.fails(s.start("put", "a.slp", to), "the drive at "+d.Dir+" is not mounted")
		if below, _ := os.ReadDir(d.Dir); len(below) > 0 {
			t.Errorf("the disk below the drive got %v", below)
		}
		Mount(t, d.Dir, d.Server, Options{})
		s.ok("put", "a.slp", to)
		if !exists(d.Server, "a.slp") {
			t.Errorf("%s is not on the drive", to)
		}
	}
}
