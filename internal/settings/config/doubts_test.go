package config

import (
	"os"
	"slices"
	"strings"
	"testing"
)

func loadText(t *testing.T, text string) (*Config, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	emptyHome(t)
	if err := os.WriteFile("sleap-rtc.toml", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load()
}

func TestPathsAsPeopleTypeThem(t *testing.T) {
	cfg, err := loadText(t, `
path_mappings = [
  {local = ' Z:\lab ', worker = "/data "},
  {local = "~/videos", worker = "/videos"},
  {local = "/half"},
  {local = "D:\tracking\new", worker = "/tracking"},
]
worker.io.working_dir = "E:\runs"
worker.io.mounts = [{path = "E:\bats"}]
`)
	if err != nil {
		t.Fatal(err)
	}
	want := []PathMapping{{`Z:\lab`, "/data"}, {ExpandHome("~/videos"), "/videos"}, {"D:\tracking\new", "/tracking"}}
	if !slices.Equal(cfg.PathMappings, want) {
		t.Errorf("the mappings are %q, want %q", cfg.PathMappings, want)
	}
	said := strings.Join(cfg.Ignored, "\n")
	doubts := []string{
		`"E:\runs" has a control`,
		`"E:\bats" has a control`,
		"mapping 3 is ignored",
		`"D:\tracking\new" has a control`,
	}
	for _, doubt := range doubts {
		if len(cfg.Ignored) != len(doubts) || !strings.Contains(said, doubt) {
			t.Errorf("want %s among %d warnings, got\n%s", doubt, len(doubts), said)
		}
	}
}

func TestANoBreakSpaceIsNamed(t *testing.T) {
	_, err := loadText(t, "[worker.io]\nworking_dir =\u00a0'/data'\n")
	if err == nil || !strings.Contains(err.Error(), "line 2 has a no-break space") {
		t.Errorf("want the space named, got %v", err)
	}
}
