package jobs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestExportsOfEndedJobs(t *testing.T) {
	standIn := testenv.Build(t, "testdata/sleap-nn")
	b := newBench(t, func(cfg *Config) { cfg.SleapNN, cfg.SleapPython = standIn, standIn })
	id, videos := b.openBatch(2, "")
	b.write("gate", "")
	b.add(id, videos...)
	b.ends(id, room.Succeeded)
	export := func(ids ...string) (room.ExportReply, error) {
		return b.Export(t.Context(), room.ExportRequest{JobIDs: ids, Formats: []string{room.ExportCSV}})
	}

	b.check(os.Remove(b.must(b.Get(id + ".1")).Steps[0].Result))
	reply, err := export(id+".1", id, id+".2")
	b.check(err)
	if got := reply.Failures; len(got) != 3 || !strings.Contains(got[0], "does not exist") ||
		!strings.Contains(got[1], "no predictions") || got[2] != "" {
		t.Errorf("want only the last job exported, and got %q", got)
	}
	b = b.restart()
	if got := b.must(b.Get(id + ".2")).Steps[0].Exports; len(got) != 1 || filepath.Base(got[0]) != "1.analysis.csv" {
		t.Errorf("after a restart the job has the exports %q, want its table", got)
	}

	step := b.must(b.Get(id + ".2")).Steps[0]
	b.check(os.WriteFile(step.Exports[0], []byte("stale"), 0o600))
	b.check(os.Chtimes(step.Result, time.Time{}, time.Now().Add(time.Minute)))
	if _, err := export(id + ".2"); err != nil || b.read(step.Exports[0]) == "stale" {
		t.Errorf("the table of predictions that have changed was not made again (%v)", err)
	}

	if _, err := export(make([]string, 101)...); !room.HasCode(err, room.CodeTooLarge) {
		t.Errorf("101 jobs gave %v, want a refusal", err)
	}
	testenv.Lower(t, &exportFor, 30*time.Second, 0)
	if reply, err := export(id+".2", id+".2"); err != nil || len(reply.Failures) != 1 {
		t.Errorf("a request that is out of time gave %+v, %v; want an answer for one job", reply, err)
	}
}
