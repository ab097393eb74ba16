package slurm

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

// One test cluster cannot be two, so these commands answer as the manuals of Slurm say.
func site(t *testing.T, commands map[string]string) (c *Cluster, calls func() string) {
	testenv.NotOnWindows(t, "Slurm does not run there")
	dir := t.TempDir()
	for _, name := range []string{"sbatch", "squeue", "scancel", "sacct", "scontrol"} {
		script := "#!/bin/sh\necho " + name + ` "$@" >>'` + dir + "/calls'\n" + commands[name] + "\n"
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)
	c, err := New(Config{}, nil, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return c, func() string {
		text, _ := os.ReadFile(filepath.Join(dir, "calls"))
		return string(text)
	}
}

func oneTask(t *testing.T) cluster.Submission {
	return cluster.Submission{Name: "a", Ticket: "T1", Dir: t.TempDir(), Tasks: 1}
}

// watched returns where each refresh leaves the status of a task.
func watched(c *Cluster, id string) *cluster.Status {
	status := &cluster.Status{}
	c.Watch(cluster.Task{ID: id, Name: "a"}, func(now cluster.Status) { *status = now })
	return status
}

func kindOf(err error) string {
	switch {
	case err == nil:
		return "taken"
	case errors.Is(err, cluster.ErrFull):
		return "full"
	case errors.Is(err, cluster.ErrRejected):
		return "rejected"
	}
	return "in doubt"
}

func TestEveryAnswerOfSbatch(t *testing.T) {
	for answer, want := range map[string][]cluster.Task{
		"123":                     {{ID: "123", Name: "a"}},
		"123;gpu-2":               {{ID: "123", Name: "a", Cluster: "gpu-2"}},
		"Submitted batch job 123": {{ID: "123", Name: "a"}},
		"Your quota: 40\nSubmitted batch job 123 on cluster east": {{ID: "123", Name: "a", Cluster: "east"}},
		"Welcome to the cluster":                                  nil,
	} {
		c, _ := site(t, map[string]string{"sbatch": "echo '" + answer + "'"})
		if got, err := c.Submit(t.Context(), oneTask(t)); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%q gave %+v, %v", answer, got, err)
		}
	}
}

func TestEveryFailureOfSbatch(t *testing.T) {
	const policy = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
	for words, want := range map[string]string{
		"Unable to contact slurm controller (connect failure)": "in doubt",
		"Socket timed out on send/recv operation":              "in doubt",
		"Slurm backup controller in standby mode":              "in doubt",
		"QOSMaxSubmitJobPerUserLimit\n" + policy:               "full",
		"AssocGrpSubmitJobsLimit\n" + policy:                   "full",
		policy:                                                 "full",
		"Resource temporarily unavailable":                     "full",
		"Required partition not available (inactive or drain)": "full",
		"QOSMaxWallDurationPerJobLimit\n" + policy:             "rejected",
		"Requested node configuration is not available":        "rejected",
		"Invalid job array specification":                      "rejected",
	} {
		c, _ := site(t, map[string]string{"sbatch": `echo "sbatch: error: ` + words + `" >&2; exit 1`})
		if _, err := c.Submit(t.Context(), oneTask(t)); kindOf(err) != want {
			t.Errorf("%q counts as %s, want %s", words, kindOf(err), want)
		}
	}
	for script, want := range map[string]string{
		"kill -9 $$": "in doubt",
		"echo 'Slurm temporarily unable to accept job, sleeping and retrying' >&2; while :; do :; done": "full",
	} {
		c, _ := site(t, map[string]string{"sbatch": script})
		if _, err := c.Submit(t.Context(), oneTask(t)); kindOf(err) != want {
			t.Errorf("%q counts as %s, want %s", script, kindOf(err), want)
		}
	}
}

func TestASubmissionIsToldFromOthersOfItsName(t *testing.T) {
	c, calls := site(t, map[string]string{
		"squeue": `echo 'CLUSTER: east'; echo '5|/x/batch-T0.sh'; echo 'CLUSTER: west'; echo '6|/x/batch-T1.sh a b'`,
	})
	c.cfg.Extra = []string{"--clusters=east,west"}
	s := oneTask(t)
	s.Tasks = 2
	got, err := c.Find(t.Context(), s)
	want := []cluster.Task{{ID: "6_0", Name: "a", Cluster: "west"}, {ID: "6_1", Name: "a", Cluster: "west"}}
	if err != nil || !slices.Equal(got, want) || !strings.Contains(calls(), "squeue --clusters=east,west") {
		t.Errorf("got %+v and %v, want %+v, after\n%s", got, err, want, calls())
	}
}

func TestAJobOnAnotherClusterIsFollowedAndCancelledThere(t *testing.T) {
	c, calls := site(t, map[string]string{
		"squeue": `[ "$1" = --clusters=east ] && echo 'CLUSTER: east' && echo '123|a|RUNNING|None'; exit 0`,
	})
	var there cluster.Status
	east := cluster.Task{ID: "123", Name: "a", Cluster: "east"}
	c.Watch(east, func(now cluster.Status) { there = now })
	here := watched(c, "123")
	c.refresh(t.Context())
	c.Cancel(east)
	c.flushCancels(t.Context())
	if there.State != cluster.Running || here.State != cluster.Forgotten ||
		!strings.Contains(calls(), "scancel --clusters=east 123") {
		t.Errorf("%v and %v, after\n%s", there, *here, calls())
	}
}

func TestACancelIsRepeatedOnlyWhileTheControllerIsAway(t *testing.T) {
	for words, want := range map[string]int{"Unable to contact slurm controller": 2, "Invalid job id specified": 1} {
		c, calls := site(t, map[string]string{"squeue": "echo '7|a|PENDING|None'", "scancel": "echo " + words + " >&2; exit 1"})
		c.Withdraw(cluster.Task{ID: "7", Name: "a"})
		c.flushCancels(t.Context())
		c.flushCancels(t.Context())
		if got := strings.Count(calls(), "scancel 7\n"); got != want {
			t.Errorf("after %q, want %d calls, and got\n%s", words, want, calls())
		}
	}
}

func TestOnlyTheTasksThatWereMeantAreCancelled(t *testing.T) {
	c, calls := site(t, map[string]string{
		"squeue": `for task in 0'|a|RUNNING' 1'|a|RUNNING' 2'|a|PENDING' 3'|a|PENDING'; do echo "7_$task|None"; done
			echo '8|another|RUNNING|None'`,
	})
	c.Cancel(cluster.Task{ID: "7_0", Name: "a"})
	c.Withdraw(cluster.Task{ID: "7_1", Name: "a"})
	c.Withdraw(cluster.Task{ID: "7_2", Name: "a"})
	c.Cancel(cluster.Task{ID: "8", Name: "a"})
	c.flushCancels(t.Context())
	if !strings.HasSuffix(calls(), "\nscancel 7_0 7_2\n") {
		t.Errorf("want 7_0 and 7_2 cancelled with no filter, and got\n%s", calls())
	}
}

func TestARevokedJobIsLookedForInTheFederation(t *testing.T) {
	c, _ := site(t, map[string]string{"squeue": `case "$*" in *--federation*) echo '7|a|RUNNING|None';; esac
		echo '7|a|REVOKED|None'; echo '8|a|REVOKED|None'`})
	found, unseen := watched(c, "7"), watched(c, "8")
	c.refresh(t.Context())
	if found.State != cluster.Running || unseen.Ended() {
		t.Errorf("%v and %v", *found, *unseen)
	}
}

func TestOnlyAFailedLaunchIsReleasedAndOnlyThreeTimes(t *testing.T) {
	c, calls := site(t, map[string]string{
		"squeue": `echo '7|a|PENDING|launch failed requeued held'; echo '8|a|PENDING|JobHeldAdmin'; echo '9|a|PENDING|JobHeldUser'`,
	})
	for _, id := range []string{"7", "8", "9"} {
		watched(c, id)
	}
	for range 5 {
		c.refresh(t.Context())
	}
	if strings.Count(calls(), "scontrol") != 3 || strings.Count(calls(), "scontrol release 7\n") != 3 {
		t.Errorf("want job 7 released three times, and got\n%s", calls())
	}
}
