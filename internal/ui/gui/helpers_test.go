package gui

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

func TestMain(m *testing.M) {
	runner.Main()
	os.Exit(m.Run())
}

// standInSleap has no window. It leaves its environment, in which the test starts
// the processes that SLEAP would start, and ends when the test says so.
const standInSleap = `#!/usr/bin/python3 %s
import json, os, signal, sys, time
if sys.argv[1] == "predict":
    sys.exit("predicted on this machine")
if sys.argv[1] != "--help":
    signal.signal(signal.SIGHUP, lambda *_: sys.exit(0))
    with open(sys.argv[1] + ".new", "w") as f:
        json.dump({"pid": os.getpid(), "env": [k + "=" + v for k, v in os.environ.items()]}, f)
    os.rename(sys.argv[1] + ".new", sys.argv[1] + ".window")
    time.sleep(600)
`

// laptop has a project, a stand-in for SLEAP, and a room with a real worker.
type laptop struct {
	*testing.T
	room *roomtest.Room
	dir  string
	opts Options
	said *testenv.Buffer
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newLaptop(t *testing.T) *laptop {
	testenv.NotOnWindows(t, "the stand-in for SLEAP needs the system's Python, and signals")
	testenv.Python(t, "json")
	trainer := testenv.Build(t, "testdata/sleap-nn")
	l := &laptop{T: t, dir: t.TempDir(), said: &testenv.Buffer{}}
	l.room = roomtest.Start(t, func(o *worker.Options) {
		o.Jobs.SleapNN = trainer
		o.Jobs.SleapPython = trainer
		o.Jobs.MaxJobs = 1
	})
	labels, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "testdata", "labels", "one.slp"))
	must(t, err)
	l.write("clip.mp4", "the labelled video")
	l.write("site/sleap/__init__.py", "")
	l.write("site/sleap/cli.py", `raise SystemExit("trained on this machine")`)
	l.write("site/sitecustomize.py", `import os; os.environ["OWN_SITECUSTOMIZE"] = "ran"`)
	l.installSleap(TestedSleap, "")
	l.opts = Options{
		Program: l.write("start", fmt.Sprintf("#!/bin/sh\nPYTHONPATH=$PYTHONPATH:%[1]s/site exec %[1]s/bin/sleap \"$@\"", l.dir)),
		Project: l.write("labels.slp", string(labels)),
		Env:     os.Environ(),
		Stdout:  os.Stdout,
		Client:  l.room.Client,
		Connect: client.Connect,
		Stager: func(c *client.Client) (*stage.Stager, error) {
			return &stage.Stager{Client: c, Memory: filepath.Join(l.dir, "memory")}, nil
		},
		StateDir: t.TempDir(),
		Notef:    func(format string, args ...any) { _, _ = fmt.Fprintf(l.said, format+"\n", args...) },
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the launcher said:\n%s", l.said)
		}
	})
	return l
}

func (l *laptop) installSleap(version, pythonFlag string) {
	l.write("site/sleap-0.dist-info/METADATA", "Name: sleap\nVersion: "+version+"\n")
	l.write("bin/sleap", fmt.Sprintf(standInSleap, pythonFlag))
}

func (l *laptop) write(name, content string) string {
	file := filepath.Join(l.dir, name)
	must(l, os.MkdirAll(filepath.Dir(file), 0o755))
	must(l, os.WriteFile(file, []byte(content), 0o755))
	return file
}

func (l *laptop) read(name string) string {
	l.Helper()
	content, err := os.ReadFile(filepath.Join(l.dir, name))
	must(l, err)
	return string(content)
}

func (l *laptop) has(name string) bool {
	_, err := os.Stat(filepath.Join(l.dir, name))
	return err == nil
}

func (l *laptop) await(text fmt.Stringer, pattern string) string {
	l.Helper()
	re := regexp.MustCompile(pattern)
	testenv.Eventually(l, pattern, func() bool { return re.MatchString(text.String()) })
	match := re.FindStringSubmatch(text.String())
	return match[len(match)-1]
}

func (l *laptop) awaitState(id string, want room.JobState) {
	l.Helper()
	job, err := l.room.Connect(l).Wait(l.Context(), id, func(room.Job) {})
	if err != nil || job.State != want {
		l.Fatalf("job %s is %s (%v), want %s", id, job.State, err, want)
	}
}

// opened is a running launcher and its SLEAP.
type opened struct {
	*laptop
	PID int
	Env []string
	// news has what a window would show.
	news      testenv.Buffer
	interrupt context.CancelFunc
	wait      func() error
}

func (l *laptop) open() *opened {
	l.Helper()
	_ = os.Remove(l.opts.Project + ".window")
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func(opts Options) { ended <- Run(ctx, opts) }(l.opts)
	o := &opened{laptop: l, interrupt: cancel, wait: sync.OnceValue(func() error { return <-ended })}
	testenv.Eventually(l, "SLEAP", func() bool { return l.has("labels.slp.window") || len(ended) > 0 })
	if len(ended) > 0 {
		l.Fatal(o.wait())
	}
	must(l, json.Unmarshal([]byte(l.read("labels.slp.window")), o))
	sleap, err := os.FindProcess(o.PID)
	must(l, err)
	l.Cleanup(func() {
		_ = sleap.Kill()
		_ = o.wait()
		cancel()
	})
	conn, token := o.dial()
	must(l, json.NewEncoder(conn).Encode(request{Token: token, Listen: true}))
	go func() { _, _ = conn.WriteTo(&o.news) }()
	return o
}

func (o *opened) dial() (conn *net.TCPConn, token string) {
	i := slices.IndexFunc(o.Env, func(entry string) bool { return strings.HasPrefix(entry, "SLEAP_RTC_GUI=") })
	words := strings.Fields(strings.TrimPrefix(o.Env[i], "SLEAP_RTC_GUI="))
	c, err := new(net.Dialer).DialContext(o.Context(), "tcp4", "127.0.0.1:"+words[0])
	must(o, err)
	o.Cleanup(func() { _ = c.Close() })
	return c.(*net.TCPConn), words[1]
}

func (o *opened) end(signal syscall.Signal) error {
	process, err := os.FindProcess(o.PID)
	must(o, err)
	must(o, process.Signal(signal))
	return o.wait()
}

// python starts a child as SLEAP would.
func (o *opened) python(args ...string) *testenv.Process {
	cmd := exec.Command("/usr/bin/python3", args...)
	cmd.Env = o.Env
	cmd.Dir = o.dir
	return testenv.Start(o, cmd)
}

func (o *opened) wantExit(p *testenv.Process, code int) {
	o.Helper()
	if got := p.Wait(o); got != code {
		o.Fatalf("exit code %d, want %d:\n%s", got, code, p.Stdout.String())
	}
}

// training is a child that trains, and the ends of the loss window's sockets.
type training struct {
	*testenv.Process
	losses  testenv.Buffer
	control chan *zmq4.Conn
}

// bind gives serve the first peer of a ZMQ socket, and returns its port.
func bind(t testing.TB, kind zmq4.SocketType, serve func(*zmq4.Conn)) int {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			if peer, err := zmq4.Open(conn, null.Security(), kind, nil, true, func(*zmq4.Conn) {}); err == nil {
				serve(peer)
			}
		}
	}()
	return listener.Addr().(*net.TCPAddr).Port
}

const configOfSleap = `
data_config: {train_labels_path: [%[1]s/labels.slp]}
model_config: {head_configs: {centroid: {}}, pretrained_backbone_weights: %[6]s}
trainer_config:
  ckpt_dir: %[1]s/models
  run_name: %[2]s
  max_epochs: 3
  enable_progress_bar: true
  model_ckpt: {save_last: false}
  visualize_preds_during_training: true
  zmq: {publish_port: %[3]d, controller_port: %[4]d}
stand_in: {%[5]s}
`

// train takes the settings of the stand-in trainer, and the weights to start from.
func (o *opened) train(name, settings, weights string) *training {
	tr := &training{control: make(chan *zmq4.Conn, 1)}
	control := bind(o, zmq4.Pub, func(peer *zmq4.Conn) { tr.control <- peer })
	publish := bind(o, zmq4.Sub, func(peer *zmq4.Conn) {
		for message, err := peer.RecvMsg(); err == nil; message, err = peer.RecvMsg() {
			_, _ = fmt.Fprintf(&tr.losses, "%s\n", message.Bytes())
		}
	})
	o.write("tmp/"+name+"_config.yaml", fmt.Sprintf(configOfSleap, o.dir, name, publish, control, settings, weights))
	tr.Process = o.python("-m", "sleap.cli", "train", "--config-name", name+"_config", "--config-dir", filepath.Join(o.dir, "tmp"))
	return tr
}

func (tr *training) stopEarly(t testing.TB) {
	must(t, (<-tr.control).SendMsg(zmq4.NewMsgString(`{"command": "stop"}`)))
}

const running = `job (\S+) is running on worker gpu1`
