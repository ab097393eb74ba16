//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// outageRig is a relay, a worker and a laptop, each in a network namespace.
type outageRig struct {
	t                    *testing.T
	relayHost, laptop    *netlab.Host
	relay, worker        *testenv.Process
	dir, secret, address string
}

func newOutageRig(t *testing.T) *outageRig {
	t.Parallel()
	hosts := netlab.Hosts(t, 3)
	r := &outageRig{
		t:         t,
		relayHost: hosts[0],
		laptop:    hosts[2],
		dir:       t.TempDir(),
		secret:    secrets.Generate().Reveal(),
		address:   hosts[0].Addr + ":8080",
	}
	r.startRelay()
	r.worker = r.start(hosts[1], "worker", "--name", "gpu1", "--mount", r.dir, "--allow", "sh")
	r.worker.Await(t, "msg=\"registered with")
	return r
}

func (r *outageRig) startRelay() { r.relay = r.start(r.relayHost, "relay", "--listen", r.address) }

func (r *outageRig) start(host *netlab.Host, args ...string) *testenv.Process {
	cmd := host.Command(r.t.Context(), testenv.Binary(r.t), args...)
	cmd.Env = testenv.Env(r.t.TempDir(), "SLEAP_RTC_ICE_INTERFACE="+netlab.Device, "SLEAP_RTC_ROOM=lab",
		"SLEAP_ROOM_SECRET="+r.secret, "SLEAP_RTC_SIGNALING_WS=ws://"+r.address)
	return testenv.Start(r.t, cmd)
}

func (r *outageRig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *outageRig) release(gate string) {
	r.must(os.WriteFile(filepath.Join(r.dir, gate), nil, 0o600))
}

// The job's middle part is 20 MB, more than the worker's replay buffer holds.
const (
	outageLines = 200_100
	outageJob   = `gate() { until [ -e $1 ]; do sleep 0.05; done; }; lines() { seq -f %099.0f $1 $2; }
lines 1 50; echo waiting >&2; gate middle; lines 51 200050; touch printed; gate end; lines 200051 200100; exit 42`
)

// runThrough has the job print its middle part between cut and mend.
func (r *outageRig) runThrough(cut func(client *testenv.Process), mend func()) {
	client := r.start(r.laptop, "client", "run", "--", "sh", "-c", outageJob)
	client.Await(r.t, "waiting")
	cut(client)
	r.release("middle")
	testenv.Eventually(r.t, "the job's middle part", func() bool {
		_, err := os.Stat(filepath.Join(r.dir, "printed"))
		return err == nil
	})
	mend()
	r.release("end")
	if code := client.Wait(r.t); code != 42 {
		r.t.Errorf("exit code %d", code)
	}
	n := 0
	for line := range strings.Lines(client.Stdout.String()) {
		n++
		if line != fmt.Sprintf("%099d\n", n) {
			r.t.Fatalf("line %d is %q", n, line)
		}
	}
	if n != outageLines {
		r.t.Fatalf("%d lines of %d", n, outageLines)
	}
}

func TestOutageOfThirtySeconds(t *testing.T) {
	r := newOutageRig(t)
	var over <-chan time.Time
	r.runThrough(func(client *testenv.Process) {
		r.must(r.laptop.DropAll())
		over = time.After(30 * time.Second)
		client.Await(t, "Reconnecting…")
	}, func() {
		<-over
		r.must(r.laptop.Heal())
	})
}

func TestOutageByAddressChange(t *testing.T) {
	r := newOutageRig(t)
	r.runThrough(func(*testenv.Process) { r.must(r.laptop.Renumber()) }, func() {})
}

func TestOutageWithRelayRestart(t *testing.T) {
	r := newOutageRig(t)
	r.runThrough(func(client *testenv.Process) {
		r.relay.Kill()
		r.must(r.laptop.DropAll())
		client.Await(t, "Reconnecting…")
	}, func() {
		r.must(r.laptop.Heal())
		r.startRelay()
	})
}

func TestOutageOfTheRelayAloneGoesUnnoticed(t *testing.T) {
	r := newOutageRig(t)
	r.runThrough(func(*testenv.Process) { r.relay.Kill() }, func() {})
}

func TestInterruptLeavesTheJobForAnotherClient(t *testing.T) {
	r := newOutageRig(t)
	watcher := r.start(r.laptop, "client", "watch", "--as", "user2")
	watcher.Await(t, "here: user2")
	const script = `echo one; until [ -e end ]; do sleep 0.05; done; echo two; exit 5`
	first := r.start(r.laptop, "client", "--as", "user1", "run", "--", "sh", "-c", script)
	first.Await(t, "(?m)^one")
	first.Signal(syscall.SIGINT)
	id := first.Await(t, "reattach with `.* logs -f (\\w+)`")
	if code := first.Wait(t); code != 130 {
		t.Errorf("exit code %d", code)
	}
	r.release("end")
	second := r.start(r.laptop, "client", "logs", "-f", id)
	if code := second.Wait(t); code != 5 || second.Stdout.String() != "one\ntwo\n" {
		t.Errorf("exit code %d with %q", code, second.Stdout.String())
	}
	watcher.Await(t, "(?s)here: user2, user1.*"+id+` \| one.*`+id+` \| two.*job `+id+" failed")
}

func TestAWorkerWithNoRelayHostsOne(t *testing.T) {
	t.Parallel()
	host, home := netlab.Hosts(t, 1)[0], t.TempDir()
	start := func(args ...string) *testenv.Process {
		cmd := host.Command(t.Context(), testenv.Binary(t), append(args, "--room", "lab")...)
		cmd.Env = testenv.Env(home)
		return testenv.Start(t, cmd)
	}
	token := start("worker", "--share").Await(t, `(?ms)^token: (\S{32})$.*msg="registered with`)
	if client := start("client", "--token", token); client.Wait(t) != 0 || !strings.Contains(client.Stdout.String(), "(verified)") {
		t.Fatalf("got %s", client.Stdout.String())
	}
}

func TestAReadOnlyPeerCannotFetchTheWorkersKeys(t *testing.T) {
	r := newOutageRig(t)
	log := filepath.Join(r.dir, "worker.log")
	const script = `exec "$0" worker --name gpu2 --mount / --token READONLY >"$1"`
	cmd := r.relayHost.Command(t.Context(), "sh", "-c", script, testenv.Binary(t), log)
	cmd.Env = r.worker.Cmd.Env
	testenv.Start(t, cmd).Await(t, `(?s)pass on a token.*msg="registered with|msg="registered with.*pass on a token`)
	printed, err := os.ReadFile(log)
	r.must(err)
	words := strings.Fields(string(printed))
	r.release("plain")
	for path, want := range map[string]int{log: 1, "/proc/self/environ": 1, filepath.Join(r.dir, "plain"): 0} {
		get := r.start(r.laptop, "client", "--worker", "gpu2", "--token", words[len(words)-1], "get", path, t.TempDir())
		if code := get.Wait(t); code != want {
			t.Errorf("get %s: exit code %d", path, code)
		}
	}
}
