//go:build linux

package e2e

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// soakClient is one laptop. Those with odd numbers have no UDP.
type soakClient struct {
	*soak
	number int
	dir    string
	random *rand.ChaCha8
}

func (s *soak) beClient(number int) {
	c := soakClient{soak: s, number: number, dir: s.t.TempDir(), random: rand.NewChaCha8([32]byte{byte(*soakSeed), byte(number)})}
	for round := 0; (round == 0 || !s.over.Load() || s.jobs.Load() == 0) && !s.t.Failed(); round++ {
		tag := fmt.Sprintf("c%dr%dx", number, round)
		steps := []func(string){c.runJob, c.roundTrip, c.batch, c.forward}
		for i := range steps {
			steps[(i+number)%len(steps)](tag)
		}
	}
}

// expected matches how a command may fail in a fault: by a handshake's time-out, or a full disk.
var expected = regexp.MustCompile(`timed out|disk is full|no space left`)

// try runs one command. It is not done if it was killed, never connected, or met a full disk.
func (c soakClient) try(stdin []byte, args ...string) (stdout string, done bool) {
	ctx, cancel := context.WithTimeout(c.t.Context(), 6*time.Minute)
	defer cancel()
	relay := fmt.Sprintf("ws://%s:%d", soakRelayAddress(c.number), soakRelayPort)
	words := append([]string{"client", "--relay", relay, "--udp-ports", soakRange(c.number)}, args...)
	cmd := exec.CommandContext(ctx, *soakBinary, words...)
	var out, errs bytes.Buffer
	cmd.Env, cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = c.env, c.dir, bytes.NewReader(stdin), &out, &errs
	if err := cmd.Start(); err != nil {
		c.t.Error(err)
		return "", false
	}
	c.running[c.number].Store(cmd.Process)
	_ = cmd.Wait()
	code, said := cmd.ProcessState.ExitCode(), errs.String()
	unconnected := code == 69 && !strings.Contains(said, "Lost connection")
	// A TCP connection cannot be taken up again, so a forward that is cut must fail.
	if ctx.Err() != nil || (code > 0 && !unconnected && !expected.MatchString(said) && args[0] != "forward") {
		c.t.Errorf("%v: exit code %d: %s", args, code, said)
	}
	if code > 0 {
		time.Sleep(300 * time.Millisecond)
	}
	return out.String(), code == 0
}

func (c soakClient) insist(args ...string) string {
	for attempt := 0; attempt < 200 && !c.t.Failed(); attempt++ {
		if out, done := c.try(nil, args...); done {
			return out
		}
	}
	c.t.Errorf("%v never succeeded", args)
	return ""
}

// noise is of up to 2 MiB, and one time in eight 9 MiB more.
func (c soakClient) noise() []byte {
	data := make([]byte, c.random.Uint64()%(2<<20)+(9<<20)*(c.random.Uint64()%8/7))
	_, _ = c.random.Read(data)
	return data
}

func (c soakClient) roundTrip(tag string) {
	data, remote := c.noise(), filepath.Join(c.files(), fmt.Sprintf("c%d.bin", c.number))
	c.must(os.WriteFile(filepath.Join(c.dir, "sent"), data, 0o600))
	c.insist("put", "--force", "sent", remote)
	c.insist("get", "--force", remote, "back")
	if got, _ := os.ReadFile(filepath.Join(c.dir, "back")); !bytes.Equal(got, data) && !c.t.Failed() {
		c.t.Errorf("%s: another file came back", tag)
	}
	c.transfers.Add(1)
}

// runJob does as a person would whose client died: looks for the job, and reattaches.
func (c soakClient) runJob(tag string) {
	script := "echo " + tag + " >>runs.bin; for i in $(seq 0 9); do seq $((i*100+1)) $((i*100+100)); sleep 0.2; done"
	var want strings.Builder
	for i := range 1000 {
		fmt.Fprintln(&want, i+1)
	}
	out, done := c.try(nil, "run", "--", "sh", "-c", script)
	if !strings.HasPrefix(want.String(), out) {
		c.t.Errorf("job %s: a line was lost or repeated in %q", tag, out)
	}
	if !done {
		found := regexp.MustCompile(`"id":"(\w+)".*echo ` + tag).FindStringSubmatch(c.insist("jobs", "--json"))
		if found == nil {
			return
		}
		out = c.insist("logs", "-f", found[1])
	}
	if out != want.String() && !c.t.Failed() {
		c.t.Errorf("job %s printed %d bytes of %d", tag, len(out), want.Len())
	}
	c.jobs.Add(1)
}

const soakVideos = 3

// batch gives the same command again until it succeeds.
func (c soakClient) batch(tag string) {
	c.must(os.Mkdir(filepath.Join(c.dir, tag), 0o700))
	for i := range soakVideos {
		steering := fmt.Sprintf("stand_in: {tally: tracked.bin, batch_ms: 100, name: %s}", tag)
		c.must(os.WriteFile(filepath.Join(c.dir, tag, fmt.Sprintf("%s%d.mp4", tag, i)), []byte(steering), 0o600))
	}
	c.insist("track", "--data-path", tag, "--model-paths", "model", "--fetch", tag)
	for i := range soakVideos {
		predictions, _ := os.ReadFile(filepath.Join(c.dir, tag, fmt.Sprintf("%s%d.predictions.slp", tag, i)))
		if !bytes.Contains(predictions, fmt.Appendf(nil, `/%s%d.mp4"`, tag, i)) && !c.t.Failed() {
			c.t.Errorf("batch %s, video %d: got %q", tag, i, predictions)
		}
	}
	c.batches.Add(1)
}

// forward must bring back all that it sent, or else a start of that and an error.
func (c soakClient) forward(tag string) {
	data := c.noise()
	for attempt := 0; attempt < 200 && !c.t.Failed(); attempt++ {
		out, done := c.try(data, "forward", "--stdio", fmt.Sprint(soakEchoPort))
		if !bytes.HasPrefix(data, []byte(out)) || (done && len(out) != len(data)) {
			c.t.Errorf("forward %s: %d of %d bytes came back, or other ones", tag, len(out), len(data))
		}
		if done {
			c.forwards.Add(1)
			return
		}
	}
	c.t.Errorf("forward %s never succeeded", tag)
}
