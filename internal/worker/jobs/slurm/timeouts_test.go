package slurm

import (
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

func TestACommandThatHangsFails(t *testing.T) {
	testenv.NotOnWindows(t, "Slurm does not run there")
	c, _ := site(t, map[string]string{"sbatch": "echo 123; exec " + testenv.Program(t, "sleep") + " 20"})
	t.Cleanup(testenv.Lower(t, &commandTimeout, 2*time.Minute, 50*time.Millisecond))
	if tasks, err := c.Submit(t.Context(), oneTask(t)); kindOf(err) != "in doubt" {
		t.Errorf("got %+v and %v, want it to be in doubt", tasks, err)
	}
}

func TestAJobIsNotForgottenWhileTheAccountsAreAway(t *testing.T) {
	c, _ := site(t, map[string]string{"sacct": "echo 'sacct: error: Problem talking to the database' >&2; exit 1"})
	status := watched(c, "7")
	c.refresh(t.Context())
	if status.State != cluster.Unknown {
		t.Errorf("got %+v, want no answer yet", *status)
	}
	t.Cleanup(testenv.Lower(t, &accountsPatience, 10*time.Minute, 0))
	c.refresh(t.Context())
	if status.State != cluster.Forgotten {
		t.Errorf("got %+v, want it forgotten in the end", *status)
	}
}
