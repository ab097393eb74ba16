package config

import (
	"errors"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func emptyHome(t *testing.T) {
	home := t.TempDir()
	testenv.SetHome(t, home)
	t.Setenv("XDG_CONFIG_HOME", home)
}

func writeLocal(t *testing.T, text string) {
	t.Helper()
	emptyHome(t)
	t.Chdir(t.TempDir())
	if err := os.WriteFile(localFile(), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestALocalFileThatOthersControlIsPassedOver(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("files have no owner and mode here")
	}
	const otherUser = 54321
	behindLink := func(change func() error) func() error {
		return func() error {
			return errors.Join(os.Rename(localFile(), "target"), os.Symlink("target", localFile()), change())
		}
	}
	openUp := func() error { return os.Chmod(localFile(), 0o666) }
	giveAway := func() error { return os.Chown(localFile(), otherUser, -1) }
	for name, tc := range map[string]struct {
		change func() error
		want   string
	}{
		"for the group":        {func() error { return os.Chmod(localFile(), 0o664) }, ""},
		"own link":             {behindLink(func() error { return nil }), ""},
		"for anyone":           {openUp, "anyone can write"},
		"link to an open file": {behindLink(openUp), "anyone can write"},
		"another's":            {giveAway, "another user"},
		"link to another's":    {behindLink(giveAway), "another user"},
		"link of another user": {behindLink(func() error { return os.Lchown(localFile(), otherUser, -1) }), "another user"},
	} {
		t.Run(name, func(t *testing.T) {
			if tc.want == "another user" && os.Geteuid() != 0 {
				t.Skip("only root can give a file away")
			}
			writeLocal(t, "[[worker.io.mounts]]\npath = '~'")
			if err := tc.change(); err != nil {
				t.Fatal(err)
			}
			cfg, err := Load()
			if err != nil {
				t.Fatal(err)
			}
			if used := len(cfg.Mounts) > 0; used != (tc.want == "") || !strings.Contains(PassedOver(), tc.want) {
				t.Errorf("mounts %v, warning %q", cfg.Mounts, PassedOver())
			}
		})
	}
}

func TestAValueOfTheWrongKindIsNamedPlainly(t *testing.T) {
	for text, want := range map[string]string{
		"\nrelay = 'ws://relay.example.org'":      "line 2: relay must be a table, not text in quotes",
		"format_version = '1'":                    "format_version must be a whole number, not text in quotes",
		"allowed_relays = 'ws://a'":               "allowed_relays must be a list, not text in quotes",
		"allowed_relays = [1.5]":                  "each item of allowed_relays must be text in quotes, not a decimal number",
		"[worker.io]\nmounts = ['/data']":         "each item of worker.io.mounts must be a table, not text in quotes",
		"[worker.io]\nworking_dir = 2024-01-01":   "worker.io.working_dir must be text in quotes, not a date or a time",
		"[[worker.io.mounts]]\nlabel = 7":         "worker.io.mounts.label must be text in quotes, not a whole number",
		"[environments]\nproduction = true":       "environments.production must be a table, not true or false",
		"[[worker]]\nio = 1":                      "worker must be a table, not a list",
		"[worker.io.working_dir]\npath = '/data'": "worker.io.working_dir must be text in quotes, not a table",
	} {
		if _, err := parse("config.toml", text); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestInlineMountsAreEdited(t *testing.T) {
	dir := t.TempDir()
	added := "{ path = '" + dir + "', label = 'new' }"
	const old = `{ path = "/a]}#\"", label = "old" }`
	for _, tc := range []struct{ before, afterAdding, afterRemoving string }{
		{"mounts = [" + old + "]", "mounts = [" + old + ", " + added + "]", "mounts = [" + added + "]"},
		{
			"# mounts = [{}]\nmounts = [\n    " + old + ",\n    # the NAS\n]",
			"# mounts = [{}]\nmounts = [\n    " + old + ",\n    " + added + ",\n    # the NAS\n]",
			"# mounts = [{}]\nmounts = [\n    " + added + ",\n    # the NAS\n]",
		},
		{"mounts = []", "mounts = [" + added + "]", "mounts = [" + added + "]"},
	} {
		const head, tail = "[worker.io]\n", "\nworking_dir = '/runs'\n"
		writeLocal(t, head+tc.before+tail)
		want := func(text string, err error) {
			t.Helper()
			if got, _ := os.ReadFile(localFile()); string(got) != head+text+tail {
				t.Errorf("got %s (%v), want %s", got, err, text)
			}
		}
		_, err := AddMount(dir, "new")
		want(tc.afterAdding, err)
		_, err = RemoveMount("old")
		want(tc.afterRemoving, err)
	}
}
