package gui

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestWorkIsKnownOnEverySystem(t *testing.T) {
	for line, want := range map[string]string{
		`/env/bin/python -m sleap.cli train --config-name c`:             "train",
		`C:\env\python.exe C:\env\Scripts\SLEAP.EXE predict --gui`:       "predict",
		`python.exe -X utf8 C:\env\Scripts\sleap-script.py predict -o x`: "predict",
		`python /env/bin/sleap-nn-train --config-name c`:                 "sleap-nn-train",
		`python /env/bin/sleap /data/train`:                              "",
		`python /env/bin/sleap`:                                          "",
		`python -c pass --multiprocessing-fork`:                          "",
	} {
		if got, _ := recognise(strings.Fields(line), ""); got.verb != want {
			t.Errorf("%s is taken for %q, want %q", line, got.verb, want)
		}
	}
}

func TestSleapIsFoundAmongUvsTools(t *testing.T) {
	data := t.TempDir()
	t.Setenv("PATH", "")
	t.Setenv("UV_TOOL_DIR", "")
	t.Setenv("APPDATA", "")
	t.Setenv("XDG_DATA_HOME", data)
	if _, err := findSleap(""); err == nil {
		t.Error("a SLEAP was found where there is none")
	}
	want := filepath.Join(data, "uv", "tools", "sleap", "bin", "sleap")
	if runtime.GOOS == "windows" {
		want += ".exe"
	}
	_ = os.MkdirAll(filepath.Dir(want), 0o755)
	_ = os.WriteFile(want, nil, 0o755)
	if got, err := findSleap(""); got != want {
		t.Errorf("found %q (%v), want %q", got, err, want)
	}
}

func TestOnlyAWebAddressBecomesALink(t *testing.T) {
	const run = "https://wandb.example.org/lab/mice/runs/a1"
	for raw, want := range map[string]string{
		`{"wandb_url": "` + run + `"}`:          run,
		`{"wandb_url": "` + run + `\"><b>"}`:    "",
		`{"wandb_url": "file:///etc/hostname"}`: "",
		`{"wandb_url": {"py/object": "a.B"}}`:   "",
	} {
		if got := wandbLink(raw); got != want {
			t.Errorf("%s gives the link %q, want %q", raw, got, want)
		}
	}
}

func TestTheNewestNoticesWaitForAWindow(t *testing.T) {
	var n news
	for i := range maxNotices + 1 {
		n.addNotice(fmt.Sprint(i))
	}
	if len(n.notices) != maxNotices || slices.Contains(n.notices, "0") {
		t.Errorf("kept %q", n.notices)
	}
}

func TestRecordsOfVersion1Open(t *testing.T) {
	sample := filepath.Join(testenv.RepoRoot(t), "testdata", "formats", "gui-job-v1", "job.json")
	r, err := readRecord(sample)
	const name = "trainer_config.run_name"
	if err != nil || r.JobID != "job_5e1f0001" || r.Worker != "gpu1" || r.Settings[name] != "mice.centroid.n=20\n" {
		t.Fatalf("read %+v, %v", r, err)
	}
	for name, content := range map[string]string{
		"later": `{"version": 2}`,
		"large": `{"version": 1}` + strings.Repeat(" ", maxRecord),
	} {
		file := filepath.Join(t.TempDir(), name)
		_ = os.WriteFile(file, []byte(content), 0o600)
		if _, err := readRecord(file); err == nil {
			t.Errorf("a %s record was read", name)
		}
	}
}
