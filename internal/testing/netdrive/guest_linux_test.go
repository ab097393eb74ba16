package netdrive

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// labDrive has 300 folders with a config and a video in each. It caches nothing, so each call counts.
func (s *site) labDrive() *Drive {
	server := s.t.TempDir()
	for i := range 300 {
		s.write("a: 1", server, fmt.Sprint("day", i), "config.yaml")
		s.write("", server, fmt.Sprint("day", i), "clip.mp4")
	}
	return Mount(s.t, s.t.TempDir(), server, Options{NoCache: true})
}

func (d *Drive) awaitCalm(t testing.TB) {
	testenv.Eventually(t, "three seconds with no call", func() bool {
		before := d.Calls()
		time.Sleep(3 * time.Second)
		return d.Calls() == before
	})
}

// attend connects a client that hears of changes.
func (s *site) attend() *testenv.Process {
	p := s.start("watch")
	s.ok("jobs")
	return p
}

func TestAMountIsPolledOnlyForAClient(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	d := Mount(t, t.TempDir(), t.TempDir(), Options{NoCache: true})
	s.write("a: 1", d.Server, "configs", "old.yaml")
	s.worker(d.Dir)
	d.awaitCalm(t)
	s.write("a: 1", d.Server, "configs", "new.yaml")
	s.attend().Await(t, "configs/new.yaml")
	d.awaitCalm(t)
}

// submitToFullCluster starts a worker with one job, which scripts in the place of Slurm keep pending.
func (s *site) submitToFullCluster() {
	s.workerOnScripts(s.t.TempDir(), "", `echo "1|$name|PENDING|Priority"`)
	s.ok("run", "--detach", "--", "sh")
	testenv.Eventually(s.t, "the job's wait", func() bool { return strings.Contains(s.ok("jobs", "--json"), "Slurm job 1") })
}

// BenchmarkFileCalls counts the calls of a minute, of this worker and of the first release's. Give -benchtime 1x.
func BenchmarkFileCalls(b *testing.B) {
	counted := map[string]*Drive{}
	for release, program := range map[string]string{"now": testenv.Binary(b), "first": testenv.Released(b)} {
		for _, clients := range []string{"idle", "client"} {
			s := newSite(b)
			s.program = program
			mount := s.labDrive()
			counted[release+"-"+clients+"-home"] = s.drive(s.home)
			counted[release+"-"+clients+"-mount"] = mount
			s.worker(mount.Dir)
			if clients == "client" {
				s.attend()
			}
		}
		s := newSite(b)
		s.program = program
		counted[release+"-pending-home"] = s.drive(s.home)
		s.submitToFullCluster()
	}
	time.Sleep(40 * time.Second) // The pauses grow to their longest.
	before := map[string]int64{}
	for name, d := range counted {
		before[name] = d.Calls()
	}
	const minutes = 2
	time.Sleep(minutes * time.Minute)
	for name, d := range counted {
		b.ReportMetric(float64(d.Calls()-before[name])/minutes, name+"/min")
	}
}
