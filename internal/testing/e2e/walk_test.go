//go:build linux

package e2e

import (
	"os"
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
	root, addresses := testenv.RepoRoot(t), netlab.Hosts(t, 3)
	page, err := os.ReadFile(filepath.Join(root, "docs", "using", "walk.md"))
	labels, missing := os.ReadFile(filepath.Join(root, "testdata", "labels", "one.slp"))
	if err != nil || missing != nil {
		t.Fatal(err, missing)
	}
	hosts := map[string]*netlab.Host{"the relay's host": addresses[0], "the GPU node": addresses[1], "the laptop": addresses[2]}
	homes := map[string]string{}
	for name := range hosts {
		homes[name] = t.TempDir()
	}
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
	testenv.Build(t, "testdata/sleap-nn")
	path := "PATH=" + filepath.Dir(testenv.Binary(t)) + ":" + laptop + "/site/bin:" + os.Getenv("PATH")
	ours := strings.NewReplacer("relay.example.org", addresses[0].Addr, "/data", t.TempDir(), "\\\n", "")

	var invitation, last string
	for _, block := range walkBlock.FindAllStringSubmatch(string(page), -1) {
		for line := range strings.Lines(ours.Replace(block[2])) {
			cmd := hosts[block[1]].Command(t.Context(), "sh", "-c", "exec "+line)
			cmd.Dir, cmd.Stdin = homes[block[1]], strings.NewReader(invitation)
			cmd.Env = testenv.Env(cmd.Dir, path, "PYTHONPATH="+laptop+"/site", "SLEAP_RTC_ICE_INTERFACE="+netlab.Device)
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
