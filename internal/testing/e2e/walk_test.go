//go:build linux

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

var walkBlock = regexp.MustCompile("(?s)```sh\n# on (.*?)\n(.*?)```")

// TestTheWalk types the manual's first page into three machines with empty homes.
func TestTheWalk(t *testing.T) {
	t.Parallel()
	addresses := netlab.Hosts(t, 3)
	hosts := map[string]*netlab.Host{"the relay's host": addresses[0], "the GPU node": addresses[1], "the laptop": addresses[2]}
	testenv.Build(t, "testdata/sleap-nn")
	programs := filepath.Dir(testenv.Binary(t))
	walk(t, func(machine, home, line string) *exec.Cmd {
		line = strings.ReplaceAll(line, "relay.example.org", addresses[0].Addr)
		cmd := hosts[machine].Command(t.Context(), "sh", "-c", "exec "+line)
		path := "PATH=" + programs + ":" + home + "/site/bin:" + os.Getenv("PATH")
		cmd.Env = testenv.Env(home, path, "PYTHONPATH="+home+"/site", "SLEAP_RTC_ICE_INTERFACE="+netlab.Device)
		return cmd
	})
}

// walk runs each line of the page with the command that typed returns for it, if any.
func walk(t *testing.T, typed func(machine, home, line string) *exec.Cmd) {
	root := testenv.RepoRoot(t)
	page, err := os.ReadFile(filepath.Join(root, "docs", "using", "walk.md"))
	labels, missing := os.ReadFile(filepath.Join(root, "testdata", "labels", "one.slp"))
	if err != nil || missing != nil {
		t.Fatal(err, missing)
	}
	homes := map[string]string{"the relay's host": t.TempDir(), "the GPU node": t.TempDir(), "the laptop": t.TempDir()}
	laptop := homes["the laptop"]
	for name, content := range map[string]string{
		"labels.slp":             string(labels),
		"clip.mp4":               "the labelled video",
		"centroid.yaml":          "model_config: {head_configs: {centroid: {}}}",
		"centered_instance.yaml": "model_config: {head_configs: {centered_instance: {}}}",
		"videos/monday/cam.mp4":  "monday",
		"videos/friday/cam.mp4":  "friday",

		// A SLEAP that is closed at once. Package peers drives the real one.
		"site/bin/sleap":                  "#!" + testenv.Python(t, "json"),
		"site/sleap/__init__.py":          "",
		"site/sleap-0.dist-info/METADATA": "Name: sleap\nVersion: 0",
	} {
		_ = os.MkdirAll(filepath.Dir(filepath.Join(laptop, name)), 0o755)
		if err := os.WriteFile(filepath.Join(laptop, name), []byte(content), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	ours := strings.NewReplacer("/data", t.TempDir(), "\\\n", "")

	var invitation, last string
	for _, block := range walkBlock.FindAllStringSubmatch(string(page), -1) {
		for line := range strings.Lines(ours.Replace(block[2])) {
			cmd := typed(block[1], homes[block[1]], line)
			if cmd == nil {
				continue
			}
			cmd.Dir, cmd.Stdin = homes[block[1]], strings.NewReader(invitation)
			p := testenv.Start(t, cmd)
			if verb := strings.Fields(line)[1]; verb == "relay" || verb == "worker" {
				p.Await(t, "listening|registered with the relay")
			} else if code := p.Wait(t); code != 0 {
				t.Fatalf("%s: exit code %d", line, code)
			}
			last = p.Stdout.String()
			if strings.Contains(line, "room invite") {
				invitation = last
			}
		}
	}
	results, _ := filepath.Glob(filepath.Join(laptop, "predictions", "*day", "cam.predictions.slp"))
	if len(results) != 2 || strings.Count(last, "succeeded") != 2 {
		t.Errorf("the walk ended with %v, and\n%s", results, last)
	}
}
