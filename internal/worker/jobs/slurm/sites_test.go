//go:build unix

package slurm

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// One test cluster cannot be two, so these commands answer as the manuals of Slurm say.
func site(t *testing.T, commands map[string]string) (c *Cluster, calls func() string) {
	dir := t.TempDir()
	for _, name := range []string{"sbatch", "squeue", "scancel", "sacct", "scontrol"} {
		script := "#!/bin/sh\necho " + name + ` "$@" >>'` + dir + "/calls'\n" + commands[name] + "\n"
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)
	c, err := New(nil, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return c, func() string {
		text, _ := os.ReadFile(filepath.Join(dir, "calls"))
		return string(text)
	}
}

func TestEveryAnswerOfSbatch(t *testing.T) {
	for answer, want := range map[string]Job{
		"123":                     {ID: "123"},
		"123;gpu-2":               {ID: "123", Cluster: "gpu-2"},
		"Submitted batch job 123": {ID: "123"},
		"Your quota: 40\nSubmitted batch job 123 on cluster east": {ID: "123", Cluster: "east"},
		"Welcome to the cluster":                                  {},
	} {
		c, _ := site(t, map[string]string{"sbatch": "echo '" + answer + "'"})
		if got, err := c.Submit(t.Context(), Submission{Dir: t.TempDir()}); got != want || (err != nil) != (want == Job{}) {
			t.Errorf("%q gave %+v, %v", answer, got, err)
		}
	}
}

func TestAJobOnAnotherClusterIsFollowedAndCancelledThere(t *testing.T) {
	c, calls := site(t, map[string]string{
		"squeue": `[ "$1" = --clusters=east ] && echo 'CLUSTER: east' && echo '123|a|RUNNING|None'; exit 0`,
	})
	there, here := c.Watch(Job{ID: "123", Name: "a", Cluster: "east"}), c.Watch(Job{ID: "123", Name: "a"})
	c.refresh(t.Context())
	c.Cancel(there.Job)
	c.flushCancels(t.Context())
	if there.Status().State != "RUNNING" || here.Status().State != Forgotten ||
		!strings.Contains(calls(), "scancel --clusters=east --name=a 123") {
		t.Errorf("%v and %v, after\n%s", there.Status(), here.Status(), calls())
	}
}

func TestARevokedJobIsLookedForInTheFederation(t *testing.T) {
	c, _ := site(t, map[string]string{"squeue": `case "$*" in *--federation*) echo '7|a|RUNNING|None';; esac
		echo '7|a|REVOKED|None'; echo '8|b|REVOKED|None'`})
	found, unseen := c.Watch(Job{ID: "7", Name: "a"}), c.Watch(Job{ID: "8", Name: "b"})
	c.refresh(t.Context())
	if found.Status().State != "RUNNING" || unseen.Status().Ended() {
		t.Errorf("%v and %v", found.Status(), unseen.Status())
	}
}

func TestTheArrayLimit(t *testing.T) {
	for config, want := range map[string]int{
		"MaxArraySize            = 300":                                              300,
		"MaxArraySize = 40000\nSchedulerParameters = bf_window=1,max_array_tasks=50": 50,
		"MaxArraySize = 999":                                                         999,
		"MaxArraySize = 1001":                                                        1000,
		"MaxArraySize = 0":                                                           1,
		"":                                                                           1000,
	} {
		if c, _ := site(t, map[string]string{"scontrol": "echo '" + config + "'"}); c.ArrayLimit(t.Context()) != want {
			t.Errorf("%q gave %d", config, c.ArrayLimit(t.Context()))
		}
	}
}
