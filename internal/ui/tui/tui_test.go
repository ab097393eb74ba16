package tui

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

func TestMain(m *testing.M) {
	runner.Main()
	goleak.VerifyTestMain(m)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// viewer drives the model as bubbletea does, against a real worker.
type viewer struct {
	*UI
	t *testing.T
}

func view(t *testing.T, r *roomtest.Room) viewer {
	t.Helper()
	u, err := Connect(t.Context(), r.Client, t.TempDir())
	must(t, err)
	t.Cleanup(u.Close)
	u.Update(tea.WindowSizeMsg{Width: 80, Height: 24})
	return viewer{u, t}
}

func (v viewer) keys(keys string) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for key := range strings.FieldsSeq(keys) {
		v.press(key)
	}
}

var colour = regexp.MustCompile("\x1b\\[[0-9;]*m")

// text also checks that the screen fits, and holds no escape sequence but colours.
func (v viewer) text() string {
	v.t.Helper()
	text := colour.ReplaceAllString(v.View().Content, "")
	lines := strings.Split(text, "\n")
	for _, line := range lines {
		if len(lines) != v.height || ansi.StringWidth(line) != v.width || strings.ContainsAny(line, "\x1b\a\r") {
			v.t.Fatalf("a bad screen at %d×%d: %q", v.width, v.height, text)
		}
	}
	return text
}

func (v viewer) see(pattern string) {
	v.t.Helper()
	defer func() {
		if v.t.Failed() {
			v.t.Log("\n" + v.View().Content)
		}
	}()
	testenv.Eventually(v.t, pattern, func() bool { return regexp.MustCompile(pattern).MatchString(v.text()) })
}

func TestAStrangerIsPassedOver(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	r.AddStranger(t, "aaa")
	view(t, r).see(`connected, verified · direct · gpu1 in lab`)
}

func TestJobs(t *testing.T) {
	t.Parallel()
	testenv.Shell(t)
	r := roomtest.Start(t, func(o *worker.Options) { o.Jobs.Allow = []string{"sh"} })
	v, c := view(t, r), r.Connect(t)
	v.see(`(?s)connected, verified · direct · gpu1 in lab.*No jobs yet`)
	submit := func(script string) string {
		job, err := c.Submit(t.Context(), room.JobSpec{Kind: room.JobRun, Argv: []string{"sh", "-c", script}})
		must(t, err)
		return job.ID
	}
	first := submit(`i=0; while [ $i -lt 100 ]; do i=$((i+1)); echo line$i; done
		printf '\033]0;title\007\033[2Jclean\n10%%\r99%%'; exec sleep 600`)
	v.see(`line100 +\n.*clean +\n99% `)
	v.keys("home")
	v.see(`(?s)scrolled.*line1 `)
	v.keys("end")

	second := submit(`echo other; exec sleep 600`)
	v.see(second + ` running.*\n›` + first)
	v.keys("c n up")
	v.see(`log of ` + second + `.*\nother`)
	v.keys("c")
	v.see(`Cancel ` + second)
	v.keys("y")
	v.see(second + ` cancelled.*\n ` + first + ` running`)
	v.keys("down s y")
	v.see(first + ` stopped`)
}

func TestEndingAnothersJobAsksTwice(t *testing.T) {
	t.Parallel()
	testenv.Shell(t)
	r := roomtest.Start(t, func(o *worker.Options) { o.Jobs.Allow = []string{"sh"} })
	job, err := r.Connect(t).Submit(t.Context(), room.JobSpec{Kind: room.JobRun, Argv: []string{"sh", "-c", "exec sleep 600"}})
	must(t, err)
	r.Client.Token = r.Client.Secret.Secret.PersonalKey(people.NewGrant("user2", false, time.Now(), 0).Encode())
	v := view(t, r)
	v.see(job.ID + ` running`)
	v.keys("c y")
	v.see(`started by user1, not with your key. Cancel it all the same\?`)
	v.keys("y")
	v.see(job.ID + ` cancelled`)
}

func TestFiles(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	must(t, os.Mkdir(filepath.Join(r.Dir, "models"), 0o700))
	must(t, os.WriteFile(filepath.Join(r.Dir, "models", "best.ckpt"), []byte("weights"), 0o600))
	_ = os.WriteFile(filepath.Join(r.Dir, "z\x1b[2J動画\n"), nil, 0o600) // Windows has no such names.
	v := view(t, r)
	local := filepath.Join(v.downloadDir, "best.ckpt")
	holds := func(want string) {
		t.Helper()
		if got, _ := os.ReadFile(local); string(got) != want {
			t.Fatalf("the local file holds %q, want %q", got, want)
		}
	}
	v.keys("2")
	v.see(`›.*models/`)
	v.keys("enter")
	v.see(`›7 B .*best.ckpt`)
	v.keys("d")
	v.see(`saved `)
	holds("weights")

	must(t, os.WriteFile(local, []byte("mine"), 0o600))
	v.keys("d")
	v.see(`force`)
	holds("mine")
	v.keys("D y")
	v.see(`saved `)
	holds("weights")
	v.keys("left left")
	v.see(`mounts`)

	v.apply(t.Context(), func() { v.download(v.session, "models/best.ckpt", "../escaped", true) })
	v.see(`cannot be the name of a file`)
}

func TestWorkersAndTheConnection(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	other := r.Worker
	other.Name = "gpu2"
	stop := roomtest.Worker(t, other)
	v := view(t, r)
	v.keys("3")
	v.see(`›● gpu1 .*\n +gpu2 `)
	v.see(`worker gpu1.*: 0 running, 0 waiting; no GPU(?s:.*)FREE DISK .*\n .*B of `)
	v.keys("down")
	v.see(`worker gpu2.*: 0 running`)
	v.keys("enter")
	v.see(`gpu2 in lab`)
	stop()
	v.see(`Reconnecting…`)
	roomtest.Worker(t, other)
	v.see(`connected, verified .* gpu2`)
}

func TestEveryScreenFitsEverySize(t *testing.T) {
	t.Parallel()
	v := view(t, roomtest.Start(t))
	v.see(`here:`)
	hostile := "\x1b]52;c;x\a動画\n" + strings.Repeat("long ", 50)
	job := &jobView{id: hostile, worker: "gpu1", lines: []string{hostile}}
	for _, loss := range []float64{0.5, 0.1, 0.01, 0.002} {
		job.epochs = append(job.epochs, room.Progress{Epoch: len(job.epochs), Loss: &loss, ValLoss: new(2 * loss), Model: hostile})
	}
	v.apply(t.Context(), func() {
		v.session.cancel() // so that nothing overwrites what follows
		steps := []room.Step{{Kind: room.JobTrain, Result: hostile, Best: &room.BestEpoch{ValLoss: 1}}}
		listed := room.Job{ID: hostile, State: room.JobState(hostile), Summary: hostile, Reason: hostile, Steps: steps}
		v.session.list.setJobs(v.session.own, []room.Job{listed})
		v.session.job = job
		v.session.welcome.Peers = []room.Peer{{Name: hostile}}
	})
	for _, size := range [][2]int{{minWidth, minHeight}, {80, 24}, {200, 60}} {
		v.Update(tea.WindowSizeMsg{Width: size[0], Height: size[1]})
		for _, keys := range []string{"2", "3", "1", "enter", "s", "n esc", "/ x", "esc o"} {
			v.keys(keys)
			v.text()
		}
		if size[0] >= 80 {
			v.see(`loss 0.002  val 0.004  epochs 1–4`)
		}
	}
}

func TestPlot(t *testing.T) {
	t.Parallel()
	for want, losses := range map[string][]*float64{
		"        2│⢣ |        1│ ⢣": {new(2.0), new(1.0)},
		"        1│  |        1│⠁ ": {new(1.0)},
		"         │  |         │  ": {nil},
		"   1e+308│  |  -1e+308│⡀ ": {new(-1e308), new(1e308)},
	} {
		var epochs []room.Progress
		for _, loss := range losses {
			epochs = append(epochs, room.Progress{Loss: loss})
		}
		if got := ansi.Strip(strings.Join(plot(epochs, axisWidth+3, 3)[1:], "|")); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheLogIsBounded(t *testing.T) {
	t.Parallel()
	v := new(jobView)
	v.add(room.Output{Text: "first\n" + strings.Repeat("more\n", 5000)})
	if log := v.log(); len(log) != 5000 || log[0] != "more" {
		t.Errorf("%d lines, from %q", len(log), log[0])
	}
}
