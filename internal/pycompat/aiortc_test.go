package pycompat

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/adapter"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/pyscript"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// lab is a network namespace with our relay in it, where the real binary meets
// the aiortc peers of testdata/python. aiortc does not use loopback.
type lab struct {
	t            *testing.T
	host         *netlab.Host
	python, home string
	secret       string
	env          []string
	relay        *testenv.Process
}

func newLab(t *testing.T) *lab {
	t.Helper()
	testenv.Root(t)
	testenv.Python(t, "zmq")
	testenv.Python(t, "websockets")
	l := &lab{t: t, python: testenv.Python(t, "aiortc"), home: t.TempDir(), secret: secrets.Generate().Reveal()}
	t.Parallel()
	l.host = netlab.Hosts(t, 1)[0]
	l.env = testenv.Env(l.home, "SLEAP_RTC_ICE_INTERFACE="+netlab.Device, "SLEAP_RTC_ROOM=lab",
		"SLEAP_RTC_SIGNALING_WS=ws://127.0.0.1:8080", "PYTHONDONTWRITEBYTECODE=1")
	l.relay = l.ours("", "relay", "--verbose")
	l.relay.Await(t, "127.0.0.1:8080")
	return l
}

func (l *lab) start(secret, program string, args ...string) *testenv.Process {
	cmd := l.host.Command(context.Background(), program, args...)
	cmd.Dir, cmd.Env = l.home, slices.Clone(l.env)
	if secret != "" {
		cmd.Env = append(cmd.Env, "SLEAP_ROOM_SECRET="+secret)
	}
	p := testenv.Start(l.t, cmd)
	l.t.Cleanup(func() {
		if l.t.Failed() {
			l.t.Logf("stdout of %.80q:\n%s", args, p.Stdout.String())
		}
	})
	return p
}

func (l *lab) ours(secret string, args ...string) *testenv.Process {
	return l.start(secret, testenv.Binary(l.t), args...)
}

func (l *lab) theirs(secret, script string, args ...string) *testenv.Process {
	return l.start(secret, l.python, append([]string{
		filepath.Join(testenv.RepoRoot(l.t), "testdata", "python", script),
	}, args...)...)
}

// ends waits for a process, and checks its exit code and what it printed.
func (l *lab) ends(p *testenv.Process, code int, pattern string) string {
	l.t.Helper()
	got := p.Wait(l.t)
	printed := p.Stdout.String() + p.Stderr.String()
	if got != code || !new(pyscript.Peer).Matches("…"+pattern+"…", printed) {
		l.t.Fatalf("%v: want exit %d and %q, got exit %d and\n%s", p.Cmd.Args, code, pattern, got, printed)
	}
	return p.Stdout.String()
}

func (l *lab) write(name, content string) string {
	path := filepath.Join(l.home, name)
	must(l.t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(l.t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// video returns a file of many chunks, and a check that a copy is the same.
func (l *lab) video() (path string, check func(copied string)) {
	data := make([]byte, 5*wire.MaxMessage+10)
	_, _ = rand.Read(data)
	return l.write("clip one.mp4", string(data)), func(copied string) {
		l.t.Helper()
		if got, err := os.ReadFile(copied); !slices.Equal(got, data) {
			l.t.Fatalf("the copy has %d bytes that are not the %d sent: %v", len(got), len(data), err)
		}
	}
}

func (l *lab) ourWorker(secret string, args ...string) (mount string) {
	mount = l.t.TempDir()
	l.ours(secret, append([]string{"worker", "--name", "gpu1", "--mount", mount, "--sleap-nn", pyscript.StandIn(l.t)}, args...)...)
	testenv.Eventually(l.t, "the worker", func() bool {
		return strings.Contains(l.ends(l.ours("", "client", "workers"), 0, ""), "gpu1")
	})
	return mount
}

func (l *lab) pythonClient(secret string, args ...string) *testenv.Process {
	return l.theirs(secret, "client.py", append([]string{"--room", "lab"}, args...)...)
}

func TestAiortcClientWithASecret(t *testing.T) {
	l := newLab(t)
	mount := l.ourWorker(l.secret)
	wrong := l.pythonClient(secrets.Generate().Reveal())
	none := l.pythonClient("", "--submit", pyscript.TrainJob("", ""))
	l.ends(wrong, 0, "AUTH_FAILURE::invalid\nthe relay said quit")
	l.ends(none, 0, "AUTH_FAILURE::missing\nthe relay said quit")

	video, check := l.video()
	labels := filepath.Join(mount, wire.DownloadsFolder, "labels.slp")
	l.ends(l.pythonClient(l.secret, "--api", "--upload", video, "--upload", l.write("labels.slp", "points: 1\n"),
		"--submit", pyscript.TrainJob(labels, "", "")), 0,
		"AUTH_SUCCESS…FILE_UPLOAD_COMPLETE…FS_CHECK_VIDEOS_RESPONSE…JOB_ACCEPTED…PROGRESS_REPORT…"+
			"JOB_COMPLETE…MODEL_TYPE::centered_instance…JOB_COMPLETE…INFERENCE_COMPLETE")
	check(filepath.Join(mount, wire.DownloadsFolder, filepath.Base(video)))

	l.ends(l.pythonClient(l.secret, "--upload", video,
		"--submit", pyscript.TrainJob(labels, "hold: true"), "--interrupt", "JOB_STOP"), 0,
		`FILE_UPLOAD_CACHE_HIT…"stopped_early":true…INFERENCE_COMPLETE…the relay said quit`)
	jobs := l.ends(l.ours(l.secret, "client", "jobs", "--json"), 0, `"state":"stopped"…"state":"succeeded"`)
	if strings.Count(jobs, "\n") != 2 {
		t.Errorf("a job sent before the verdict ran:\n%s", jobs)
	}
	if strings.Contains(l.relay.Stderr.String(), l.secret) {
		t.Error("the relay logged the secret that the GUI sent it")
	}
}

func TestARefusedAiortcClientSeesItsChannelClose(t *testing.T) {
	l := newLab(t)
	l.ourWorker(l.secret)
	refused := l.pythonClient(secrets.Generate().Reveal(), "--api", "--linger")
	l.ends(refused, 0, "AUTH_FAILURE::invalid\nthe worker closed the channel")
}

func TestAiortcClientWithAKey(t *testing.T) {
	l := newLab(t)
	l.write(".sleap-rtc/credentials.json", fmt.Sprintf(`{"user":{"username":"user1"},"private_key":%q}`, testSeed))
	keys := l.write("keys.txt", l.ends(l.ours("", "room", "public-key"), 0, testPublicKey+" user1\n"))
	mount := l.ourWorker("", "--authorized-keys", keys)
	must(t, os.Mkdir(filepath.Join(mount, "model"), 0o700))
	must(t, os.WriteFile(filepath.Join(mount, "model", "best.ckpt"), []byte("weights"), 0o600))
	must(t, os.WriteFile(filepath.Join(mount, "model", "training_config.yaml"), []byte(pyscript.Config("centroid", "")), 0o600))
	must(t, os.WriteFile(filepath.Join(mount, "labels.slp"), []byte("points: 1\n"), 0o600))

	printed := l.ends(l.pythonClient("", "--api", "--sign", "--submit", strings.ReplaceAll(pyscript.TrackJob, "$DIR", mount)), 0,
		"AUTH_SUCCESS…JOB_LOG::…FILE_META…JOB_COMPLETE")
	if predictions, err := os.ReadFile(filepath.Join(mount, "predictions.slp")); err != nil ||
		!strings.Contains(printed, fmt.Sprintf("pushed %x", sha256.Sum256(predictions))) {
		t.Errorf("the predictions did not arrive: %v\n%s", err, printed)
	}
	l.write(".sleap-rtc/credentials.json", fmt.Sprintf(`{"private_key":%q}`, testPublicKey))
	l.ends(l.pythonClient("", "--api", "--sign"), 0, "AUTH_FAILURE::invalid")
	l.ends(l.ours("", "client"), 77, "")

	// The worker follows the file, and an empty one does not leave it open.
	l.write("keys.txt", l.ends(l.ours("", "room", "public-key"), 0, ""))
	l.ends(l.pythonClient("", "--api", "--sign"), 0, "AUTH_SUCCESS")
	l.write("keys.txt", "")
	l.ends(l.pythonClient("", "--api", "--sign"), 0, "AUTH_FAILURE::invalid")
	l.ends(l.ours("", "client"), 77, "")
}

func TestAiortcInLegacyMode(t *testing.T) {
	l := newLab(t)
	l.ourWorker("")
	cli := l.pythonClient("", "--legacy", "--submit", `{"type":"train"}`)
	cli.Await(t, "(?s)FS_MOUNTS_RESPONSE.*JOB_REJECTED")
	mount, _ := l.pythonWorker("")
	l.ends(l.ours("", "client", "--worker", "py1"), 0, "py1 (unverified)…"+mount+"…legacy mode")
}

func (l *lab) pythonWorker(secret string) (mount string, worker *testenv.Process) {
	mount = l.t.TempDir()
	worker = l.theirs(secret, "worker.py", "--api-key", "lab", "--mount", mount, "--sleap-nn", pyscript.StandIn(l.t))
	worker.Await(l.t, "registered in lab")
	return mount, worker
}

func TestAiortcWorker(t *testing.T) {
	l := newLab(t)
	mount, worker := l.pythonWorker(l.secret)
	cli := func(args ...string) *testenv.Process { return l.ours(l.secret, append([]string{"client"}, args...)...) }
	l.ends(l.ours(secrets.Generate().Reveal(), "client"), 77, "")
	worker.Await(t, "verdict AUTH_FAILURE::invalid")
	l.ends(l.ours("", "client"), 77, "create-secret")

	video, check := l.video()
	l.ends(cli("put", video, "videos/fly.mp4"), 0, "unverified")
	check(filepath.Join(mount, "videos", "fly.mp4"))
	l.ends(cli("ls", "videos"), 0, "fly.mp4")

	l.write("labels.slp", "points: 1\n")
	l.write("a.yaml", pyscript.Config("centroid", "batch_ms: 50"))
	l.write("b.yaml", pyscript.Config("centered_instance", "batch_ms: 50"))
	l.ends(l.ours(l.secret, "train", "--room-id", "lab", "--worker-id", "py1",
		"--config", "a.yaml", "--config", "b.yaml", "--labels", "labels.slp"), 0, "epoch 2…loss")
	models, _ := filepath.Glob(filepath.Join(mount, "*", "best.ckpt"))
	if len(models) != 2 {
		t.Fatalf("the models are %v", models)
	}
	l.ends(l.ours(l.secret, "track", "--auto-select", "--data_path", filepath.Join(mount, "videos", "fly.mp4"),
		"--model_paths", filepath.Dir(models[0]), "--output", "out.slp"), 0, " | ")
	_, err := os.Stat(filepath.Join(mount, "out.slp"))
	must(t, err)

	l.ends(cli("get", "out.slp", "out.slp"), 1, "runs the Python sleap-rtc")
	l.ends(cli("run", "--", "true"), 1, "only train and track")
	l.ends(cli("logs", "job_0a1b2c3d"), 1, "Python")

	self, err := os.Executable()
	must(t, err)
	l.env = append(l.env, stopperVariable+"="+filepath.Join(mount, "videos", "fly.mp4"))
	l.ends(l.start(l.secret, self), 0, "the job is stopped")
	worker.Await(t, `CONTROL_COMMAND::{"command":"stop"}`)
}

// stopperVariable turns the test program into trainAndStop, with these labels.
const stopperVariable = "PYCOMPAT_TEST_STOPPER"

// trainAndStop uses the client's package in place of the command line, since
// a Python worker's job can be stopped only on the connection that started it.
func trainAndStop(ctx context.Context, labels string) error {
	found, err := secrets.Find("lab", nil)
	if err != nil {
		return err
	}
	c, err := client.Connect(ctx, client.Options{
		Relay: signaling.Endpoint{URL: os.Getenv("SLEAP_RTC_SIGNALING_WS")}, Room: "lab", Secret: found,
		Network: peer.Network{Interfaces: []string{netlab.Device}}, Foreign: adapter.Adapt,
	})
	if err != nil {
		return err
	}
	defer c.Close()
	spec := room.JobSpec{
		Kind:  room.JobTrain,
		Train: &room.TrainSpec{Labels: labels, Configs: []room.TrainConfig{{Content: pyscript.Config("centroid", "hold: true")}}},
	}
	var once sync.Once
	var stopErr error
	var id string
	job, err := c.Run(ctx, spec, client.Follower{
		State:    func(job room.Job) { id = job.ID },
		Progress: func(room.Progress) { once.Do(func() { _, stopErr = c.Stop(ctx, id) }) },
	})
	fmt.Println("the job is", job.State)
	return errors.Join(err, stopErr)
}

func TestMain(m *testing.M) {
	if labels := os.Getenv(stopperVariable); labels == "" {
		goleak.VerifyTestMain(m)
	} else if err := trainAndStop(context.Background(), labels); err != nil {
		log.Fatal(err)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
