//go:build linux

package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/slurmlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// slurmSite is Debian's Slurm and a relay, in a network namespace of their own.
type slurmSite struct {
	host   *netlab.Host
	env    []string
	secret string
	dir    string
	lab    *slurmlab.Lab
}

// startSlurm starts a site. Each of more returns further lines for the slurm.conf in a folder.
func startSlurm(t *testing.T, more ...func(t testing.TB, dir string) []string) *slurmSite {
	s := &slurmSite{host: netlab.Hosts(t, 1)[0], secret: secrets.Generate().Reveal(), dir: t.TempDir()}
	settings := []string{"MaxArraySize=4"}
	for _, lines := range more {
		settings = append(settings, lines(t, s.dir)...)
	}
	conf := slurmlab.Configure(t, s.dir, s.host.Addr, settings...)
	testenv.Build(t, "testdata/sleap-nn")
	// A home with a name that no shell, and no pattern of Slurm's, would leave alone.
	s.env = testenv.Env(filepath.Join(s.dir, "a $home's; (x)"), conf, "SLEAP_RTC_ROOM=lab", "SLEAP_ROOM_SECRET="+s.secret,
		"SLEAP_RTC_SIGNALING_WS=ws://127.0.0.1:8080", "PATH="+filepath.Dir(testenv.Binary(t))+":"+os.Getenv("PATH"))
	s.start(t, "sleap-rtc", "relay")
	s.lab = slurmlab.Start(t, s.command)
	return s
}

func (s *slurmSite) write(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(s.dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// command outlives the test's context, since the clean-up needs the daemons.
func (s *slurmSite) command(argv ...string) *exec.Cmd {
	cmd := s.host.Command(context.Background(), argv[0], argv[1:]...)
	cmd.Env, cmd.Dir = s.env, s.dir
	return cmd
}

func (s *slurmSite) start(t *testing.T, argv ...string) *testenv.Process {
	return testenv.Start(t, s.command(argv...))
}

// run returns the stdout of a command that must succeed.
func (s *slurmSite) run(t *testing.T, argv ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := s.command(argv...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", argv, err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

func (s *slurmSite) await(t *testing.T, text string, argv ...string) {
	t.Helper()
	testenv.Eventually(t, fmt.Sprintf("%q from %v", text, argv), func() bool {
		out, _ := s.command(append([]string{"sh", "-c", `sleep 0.2; exec "$@"`, "sh"}, argv...)...).Output()
		return strings.Contains(string(out), text)
	})
}

// slurmWorker is one worker of the site, by name.
type slurmWorker struct {
	*slurmSite
	*testenv.Process
	name, mount string
}

func (s *slurmSite) worker(t *testing.T, name string, flags ...string) slurmWorker {
	return s.workerOf(t, []string{"sleap-rtc"}, name, flags...)
}

// workerOf is [slurmSite.worker] with another way to start sleap-rtc.
func (s *slurmSite) workerOf(t *testing.T, program []string, name string, flags ...string) slurmWorker {
	w := slurmWorker{slurmSite: s, name: name, mount: filepath.Join(s.dir, name)}
	if err := os.MkdirAll(w.mount, 0o700); err != nil {
		t.Fatal(err)
	}
	w.Process = s.start(t, slices.Concat(program, []string{
		"worker", "--name", name, "--mount", w.mount, "--allow", "sh", "--slurm",
		"--slurm-partition", "main,closed", "--slurm-time", "30", "--slurm-max-time", "2h", "--slurm-poll", "2s",
	}, flags)...)
	s.await(t, name, w.client()...)
	return w
}

func (w slurmWorker) client(args ...string) []string {
	return append([]string{"sleap-rtc", "client", "--worker", w.name}, args...)
}

func (s *slurmSite) idOf(t *testing.T, job string) string {
	t.Helper()
	return s.run(t, "squeue", "--noheader", "--format=%i", "--name=sleap-rtc-"+job)
}

func slurmExpect(t *testing.T, p *testenv.Process, code int, stderr string) {
	t.Helper()
	if got := p.Wait(t); got != code || !strings.Contains(p.Stderr.String(), stderr) {
		t.Errorf("%v: exit code %d, want %d and %q", p.Cmd.Args[3:], got, code, stderr)
	}
}
