package nn

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// Installation is a worker's sleap-nn.
type Installation struct {
	Program string
	// Python runs in sleap-nn's environment. It and Version are empty where they could not be found out.
	Python  string
	Version string
	// Problem says why no job can use it.
	Problem string
	// CardProblems says, by UUID, why its PyTorch cannot use a card. It is known once Asked is set.
	CardProblems map[string]string
	Asked        bool
	// stamp changes when the program is installed anew.
	stamp string
}

// Describe returns what the worker tells its clients.
func (in Installation) Describe() *room.SleapNN {
	return &room.SleapNN{Version: in.Version, Problem: in.Problem, Python: in.Python != ""}
}

// Finder keeps track of a worker's sleap-nn, which may be installed or updated while the worker runs.
type Finder struct {
	// Program and Python are the admin's choices, or empty.
	Program, Python string
	Env             []string
	Cards           []gpu.Card
	Logger          *slog.Logger

	// asking guards the next two.
	asking     sync.Mutex
	cardsAsked time.Time
	unlisted   int

	latest atomic.Pointer[Installation]
}

// Known returns at once. Until sleap-nn has answered, which takes seconds, the version is empty.
func (f *Finder) Known() Installation {
	if latest := f.latest.Load(); latest != nil {
		return *latest
	}
	return f.locate()
}

// Find asks sleap-nn for its version and its PyTorch about the cards, unless this installation has been asked before.
func (f *Finder) Find(ctx context.Context) Installation {
	f.asking.Lock()
	defer f.asking.Unlock()
	in := f.locate()
	if latest := f.latest.Load(); latest != nil && latest.stamp == in.stamp {
		in = *latest
		if len(in.CardProblems) > 0 && time.Since(f.cardsAsked) > askCardsAgain {
			f.askAboutCards(ctx, &in)
			f.latest.Store(&in)
		}
		return in
	}
	if in.Problem == "" {
		in.Version = askVersion(ctx, proc.Command{Path: in.Program, Env: f.Env})
	}
	if in.Version != "" && !atLeast(in.Version, 0, 1) {
		in.Problem = fmt.Sprintf("the worker has sleap-nn %s, and needs 0.1.0 or later; update it there", in.Version)
	}
	f.askAboutCards(ctx, &in)
	if ctx.Err() == nil {
		f.latest.Store(&in)
		f.log(in)
	}
	return in
}

func (f *Finder) askAboutCards(ctx context.Context, in *Installation) {
	in.Asked = true
	if in.Problem != "" {
		return
	}
	before := in.CardProblems
	in.CardProblems = cardProblems(ctx, in.Program, f.Env, f.Cards)
	f.cardsAsked = time.Now()
	for number, card := range f.Cards {
		if problem := in.CardProblems[card.UUID]; problem != "" && problem != before[card.UUID] {
			f.Logger.Warn("sleap-nn cannot use a GPU: "+problem, "card", number, "name", card.Name)
		}
	}
}

// Watch calls Find now and then, until ctx ends.
func (f *Finder) Watch(ctx context.Context) {
	for ctx.Err() == nil {
		f.Find(ctx)
		select {
		case <-ctx.Done():
		case <-time.After(lookAgain):
		}
	}
}

func (f *Finder) locate() Installation {
	program, err := exec.LookPath(cmp.Or(f.Program, "sleap-nn"))
	if err == nil {
		program, err = filepath.Abs(program)
	}
	var info os.FileInfo
	if err == nil {
		info, err = os.Stat(program)
	}
	if err != nil {
		const problem = "the worker cannot run sleap-nn (%v); install it there, or start the worker with --sleap-nn PATH"
		return Installation{Problem: fmt.Sprintf(problem, err)}
	}
	return Installation{
		Program: program,
		Python:  cmp.Or(f.Python, pythonOf(program)),
		stamp:   fmt.Sprint(program, " ", info.ModTime().UnixNano()),
	}
}

func (f *Finder) log(in Installation) {
	if in.Problem != "" {
		f.Logger.Warn("train and track will be refused: " + in.Problem)
		return
	}
	version, python := cmp.Or(in.Version, "unknown"), cmp.Or(in.Python, "unknown")
	f.Logger.Info("found sleap-nn", "version", version, "path", in.Program, "python", python)
	if in.Python == "" {
		f.Logger.Warn("sleap-nn's Python was not found, so some moved videos cannot be relinked; name it with --sleap-python")
	}
}

var versionLine = regexp.MustCompile(`(?m)^sleap[-_]nn\D*(\d+\.\d+[\w.+]{0,30})`)

// askVersion returns nothing if the program does not say, as on a login node that lacks a library.
func askVersion(ctx context.Context, cmd proc.Command) string {
	ctx, cancel := context.WithTimeout(ctx, versionTimeout)
	defer cancel()
	var answer, complaint tail
	cmd.Argv, cmd.Stdout, cmd.Stderr, cmd.Interrupt = []string{cmd.Path, "--version"}, &answer, &complaint, nil
	_, _ = proc.Run(ctx, cmd) // Only the output counts.
	if match := versionLine.FindSubmatch(answer.data); match != nil {
		return string(match[1])
	}
	// The option came with 0.1.0.
	if bytes.Contains(complaint.data, []byte("No such option")) {
		return "0.0.x"
	}
	return ""
}

var majorMinor = regexp.MustCompile(`^(\d+)\.(\d+)`)

func atLeast(version string, major, minor int) bool {
	match := majorMinor.FindStringSubmatch(version)
	if match == nil {
		return false
	}
	gotMajor, _ := strconv.Atoi(match[1])
	gotMinor, _ := strconv.Atoi(match[2])
	return gotMajor > major || (gotMajor == major && gotMinor >= minor)
}

var pythonShebang = regexp.MustCompile(`^#!\s*(?:\S*/env\s+)?(\S*python[\d.]*)\s`)

// maxLauncher is how much of a program is searched for its Python. The launchers of pip and uv have a tenth of that.
const maxLauncher = 2 << 20

var launcherShebang = regexp.MustCompile(`(?i)#!"?((?:[a-z]:|\\\\)[^"\r\n\x00]*python[\w.]*\.exe)"?\r?\n`)

// launcherPython reads the #! line that pip and uv put into the .exe which they make of a script.
// `uv tool install` copies that file out of its environment, so nothing beside it tells.
func launcherPython(launcher []byte) string {
	if match := launcherShebang.FindSubmatch(launcher); match != nil {
		return string(match[1])
	}
	return ""
}

// pythonOf finds the interpreter of a script that pip, uv or conda made. That of
// a wrapper cannot be known.
func pythonOf(program string) string {
	program, err := portable.RealPath(program)
	if err != nil {
		return ""
	}
	f, err := os.Open(program)
	if err != nil {
		return ""
	}
	defer func() { _ = f.Close() }()
	start, _ := io.ReadAll(io.LimitReader(f, 4<<10)) // What cannot be read matches nothing.
	var candidates []string
	switch match, dir := pythonShebang.FindSubmatch(start), filepath.Dir(program); {
	case match != nil:
		candidates = []string{string(match[1])}
	case bytes.Contains(start, []byte("from sleap_nn")):
		candidates = []string{filepath.Join(dir, "python")}
	case strings.EqualFold(filepath.Ext(program), ".exe"):
		rest, _ := io.ReadAll(io.LimitReader(f, maxLauncher))
		candidates = []string{launcherPython(rest), filepath.Join(dir, "python.exe"), filepath.Join(dir, "..", "python.exe")}
	}
	for _, candidate := range candidates {
		if python, err := exec.LookPath(candidate); err == nil {
			return python
		}
	}
	return ""
}
