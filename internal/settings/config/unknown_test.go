package config

import (
	"os"
	"strings"
	"testing"
)

func TestKeysThatMeanNothingAreNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	emptyHome(t)
	for text, want := range map[string]string{
		"[[path_mapping]]\nlocal = 'a'\n[[path_mapping]]\nlocal = 'b'": `"path_mapping" is ignored; did you mean path_mappings?`,
		"[worker.io]\nworkingdir = 'hunter2'":                          `did you mean worker.io.working_dir?`,
		"working_dir = 'a'":                                            `did you mean worker.io.working_dir?`,
		"[worker]\nmax_jobs = 4":                                       `"worker.max_jobs" is ignored; if it is one of`,
		"[[worker.io.mounts]]\npath = 'a'\nlable = 'b'":                `did you mean worker.io.mounts.label?`,
		"[environments.staging]\nsignaling_http = 'a'":                 "",
	} {
		if err := os.WriteFile("sleap-rtc.toml", []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg, err := Load()
		if err != nil {
			t.Fatal(err)
		}
		said := strings.Join(cfg.Ignored, "\n")
		if len(cfg.Ignored) != min(len(want), 1) || !strings.Contains(said, want) || strings.Contains(said, "hunter2") {
			t.Errorf("%q gave %q, want %q", text, said, want)
		}
	}
	cfg, err := loadText(t, strings.Join(strings.Split("abcdefghijk", ""), " = 1\n")+" = 1")
	if err != nil || len(cfg.Ignored) != 10 {
		t.Errorf("want 10 of 11 keys named, got %+v: %v", cfg, err)
	}
}
