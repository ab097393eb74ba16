//go:build linux

package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/netdrive"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/slurmlab"
)

var soakSlurmFaults = flag.Int("soak.slurm-faults", 0, "faults in the soak on Slurm, which is left out with 0")

// runTests gives the soak the mount namespace that its drive needs.
func runTests(m *testing.M) {
	flag.Parse()
	if *soakSlurmFaults > 0 {
		netdrive.Main(m)
	}
	m.Run()
}

// slurmDeck is dealt out in a random order, again and again.
var slurmDeck = []string{
	"controller down", "controller frozen", "submit limit full", "partition drained",
	"Prolog failed", "scancel", "worker killed", "worker killed", "worker stopped",
	"quota full", "quota full, worker killed", "home hung",
}

const slurmSoakVideos = 6

// slurmSoak submits jobs and batches during each fault, none with --retries.
type slurmSoak struct {
	slurmWorker
	t      *testing.T
	random *rand.Rand
	// home has the job records.
	home *netdrive.Drive
	// submitted has the name of each job and batch by its id, and scancelled those that may end as cancelled.
	submitted  map[string]string
	scancelled map[string]bool
	// log is that of the earlier workers.
	log string
}

func TestSoakOnSlurm(t *testing.T) {
	if *soakSlurmFaults == 0 {
		t.Skip("takes minutes: `task soak-slurm` runs it")
	}
	s := &slurmSoak{
		slurmWorker: slurmWorker{slurmSite: startSlurm(t, slurmlab.Faulty)},
		t:           t,
		random:      rand.New(rand.NewPCG(*soakSeed, 0)),
		submitted:   map[string]string{},
		scancelled:  map[string]bool{},
	}
	s.home = netdrive.Mount(t, t.TempDir(), t.TempDir(), netdrive.Options{})
	s.startWorker()
	made := map[string]int{}
	var order []int
	for range *soakSlurmFaults {
		if len(order) == 0 {
			order = s.random.Perm(len(slurmDeck))
		}
		kind := slurmDeck[order[0]]
		order = order[1:]
		s.makeFault(kind)
		made[kind]++
	}
	t.Logf("faults %v", made)
	s.check()
}

func (s *slurmSoak) startWorker() {
	if s.Process != nil {
		s.log += s.Stderr.String()
	}
	program := []string{"env", slurmlab.Impatient(s.t, s.dir), "XDG_STATE_HOME=" + s.home.Dir, "sleap-rtc"}
	// The node runs five at once, so that tasks wait in Slurm, and jobs take their places.
	s.slurmWorker = s.workerOf(s.t, program, "login", "--max-jobs", "8", "--slurm-option=--cpus-per-task=3")
}

func (s *slurmSoak) makeFault(kind string) {
	lasts := time.Duration(s.random.IntN(1000)) * time.Millisecond
	var mend func()
	submit := s.submit
	switch kind {
	case "quota full", "quota full, worker killed":
		// A job that cannot be recorded is refused, so it comes first.
		submit = func() {
			s.submit()
			s.home.FillQuota(true)
			s.home.FillInodes(s.random.IntN(2) == 0)
		}
		lasts += 2 * time.Second
		mend = func() {
			if kind != "quota full" {
				s.Kill()
				defer s.startWorker()
			}
			s.home.FillQuota(false)
			s.home.FillInodes(false)
		}
	case "home hung":
		submit = func() {
			s.submit()
			s.home.Hang(true)
		}
		lasts += time.Second
		mend = func() { s.home.Hang(false) }
	case "controller down":
		mend = s.lab.StopController()
		lasts += time.Second
	case "controller frozen":
		mend = s.lab.FreezeController()
		lasts += 2 * time.Second
	case "submit limit full":
		mend = s.lab.LimitJobs(s.dir, s.random.IntN(3))
	case "partition drained":
		s.run(s.t, "scontrol", "update", "PartitionName=main", "State=DRAIN")
		mend = func() { s.run(s.t, "scontrol", "update", "PartitionName=main", "State=UP") }
	case "Prolog failed":
		mend = s.lab.FailProlog(s.dir)
	case "scancel":
		mend = s.scancelOne
	case "worker killed":
		// It is killed at once half of the time, so as to catch it in a submission.
		lasts *= time.Duration(s.random.IntN(2))
		mend = func() {
			s.Kill()
			s.startWorker()
		}
	case "worker stopped":
		mend = func() {
			s.Stop()
			s.startWorker()
		}
	}
	submit()
	time.Sleep(lasts)
	mend()
}

func (s *slurmSoak) tally() string { return filepath.Join(s.dir, "tally") }

func (s *slurmSoak) submit() {
	name := fmt.Sprint("work", len(s.submitted))
	if s.random.IntN(2) == 0 {
		s.submitted[s.submitBatch(s.t, name, slurmSoakVideos, fmt.Sprintf("batch_ms: 150, tally: '%s'", s.tally()))] = name
		return
	}
	s.submitted[s.run(s.t, s.client("run", "--detach", "--", "sh", "-c", `echo "$0" >>"$1"; sleep 2`, name, s.tally())...)] = name
}

// scancelOne cancels all that Slurm has of one job or batch.
func (s *slurmSoak) scancelOne() {
	var names []string
	for len(names) == 0 {
		s.submit()
		names = strings.Fields(s.run(s.t, "squeue", "--noheader", "--format=%j"))
	}
	name := names[s.random.IntN(len(names))]
	s.scancelled[strings.TrimPrefix(name, "sleap-rtc-")] = true
	_ = s.command("scancel", "--name="+name).Run() // The job may have ended meanwhile.
}

func (s *slurmSoak) jobs(args ...string) (jobs []room.Job) {
	for line := range strings.Lines(s.run(s.t, s.client(append([]string{"jobs", "--json"}, args...)...)...)) {
		var job room.Job
		if err := json.Unmarshal([]byte(line), &job); err != nil {
			s.t.Fatal(err)
		}
		jobs = append(jobs, job)
	}
	return jobs
}

// awaitAll returns the jobs once they have ended. It gives up only when none has for some minutes.
func (s *slurmSoak) awaitAll() []room.Job {
	left, progress := -1, time.Now()
	for {
		jobs := s.jobs()
		open := slices.DeleteFunc(slices.Clone(jobs), func(job room.Job) bool { return job.State.Ended() })
		switch {
		case len(open) == 0:
			return jobs
		case len(open) != left:
			left, progress = len(open), time.Now()
		case time.Since(progress) > 3*time.Minute:
			s.t.Fatalf("these never ended: %+v\n%s", open, s.run(s.t, "squeue"))
		}
		time.Sleep(time.Second)
	}
}

func (s *slurmSoak) check() {
	jobs := s.awaitAll()
	if len(jobs) != len(s.submitted) {
		s.t.Errorf("the worker has %d jobs of the %d that were submitted", len(jobs), len(s.submitted))
	}
	text, _ := os.ReadFile(s.tally())
	runs := map[string]int{}
	for line := range strings.Lines(string(text)) {
		runs[strings.TrimPrefix(strings.TrimSpace(line), s.mount+"/")]++
	}
	counts := map[string]int{}
	checkOne := func(what, name, top string, job room.Job) {
		counts[what+" "+string(job.State)]++
		done := job.State == room.Succeeded && runs[name] == 1
		cancelled := job.State == room.Cancelled && s.scancelled[top] && runs[name] <= 1
		if !done && !cancelled {
			s.t.Errorf("%s (%s) ran %d times, and is %s: %s", name, job.ID, runs[name], job.State, job.Reason)
		}
	}
	for _, job := range jobs {
		if job.Batch == nil {
			checkOne("jobs", s.submitted[job.ID], job.ID, job)
			continue
		}
		members := s.jobs(job.ID)
		if len(members) != slurmSoakVideos {
			s.t.Errorf("batch %s has %d videos, want %d", job.ID, len(members), slurmSoakVideos)
		}
		for _, member := range members {
			checkOne("videos", filepath.Join(s.submitted[job.ID], filepath.Base(member.Name)), job.ID, member)
		}
	}
	log := s.log + s.Stderr.String()
	met := map[string]int{}
	for _, sign := range []string{
		"Unable to contact", "Socket timed out", "found a submission", "QOSMaxSubmit", "inactive or drain", "launch failed",
		"quota exceeded",
	} {
		met[sign] = strings.Count(log, sign)
	}
	s.t.Logf("checked %v; the worker's log has %v", counts, met)
}
