package gui

import (
	"cmp"
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/adrg/xdg"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// TestedSleap is the version that `task peers` drives.
const TestedSleap = "1.6.6"

//go:embed python/*.py python/stand_in/sleap_nn/config/*.py
var python embed.FS

// findSleap returns the absolute path of SLEAP's command.
func findSleap(given string) (string, error) {
	if given != "" {
		program, err := exec.LookPath(given)
		if err != nil {
			return "", fault.New(fault.Usage, "--sleap: %w", err).Hint("give the `sleap` command of SLEAP's environment")
		}
		return filepath.Abs(program)
	}
	candidates := []string{"sleap"}
	for _, tools := range uvToolDirs() {
		for _, bin := range []string{"bin", "Scripts"} {
			candidates = append(candidates, filepath.Join(tools, "sleap", bin, "sleap"))
		}
	}
	// A SLEAP before 1.6 has only this one.
	for _, candidate := range append(candidates, "sleap-label") {
		if program, err := exec.LookPath(candidate); err == nil {
			return filepath.Abs(program)
		}
	}
	return "", fault.New(fault.Failed, "SLEAP is neither on the PATH nor among uv's tools").
		Hint("install it with `uv tool install sleap`, activate its environment, or give --sleap PROGRAM")
}

// uvToolDirs lists where uv keeps its tools. On macOS too it follows XDG.
func uvToolDirs() []string {
	if dir := os.Getenv("UV_TOOL_DIR"); dir != "" {
		return []string{dir}
	}
	data := cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(xdg.Home, ".local", "share"))
	dirs := []string{filepath.Join(data, "uv", "tools")}
	if roaming := os.Getenv("APPDATA"); roaming != "" {
		dirs = append(dirs, filepath.Join(roaming, "uv", "tools"), filepath.Join(roaming, "uv", "data", "tools"))
	}
	return dirs
}

// installHook returns the folder for PYTHONPATH. It stays when we end, or a SLEAP
// that outlives us would train here. Each release has its own, named after the content.
func installHook(stateDir string) (string, error) {
	files := map[string][]byte{}
	sum := sha256.New()
	err := fs.WalkDir(python, "python", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := python.ReadFile(name)
		files[strings.TrimPrefix(name, "python/")] = content
		sum.Write(content)
		return err
	})
	if err != nil {
		return "", err
	}
	dir := filepath.Join(stateDir, fmt.Sprintf("python-%x", sum.Sum(nil)[:6]))
	for name, content := range files {
		file := filepath.Join(dir, name)
		if have, _ := os.ReadFile(file); slices.Equal(have, content) {
			continue
		}
		if err := writePrivate(file, content); err != nil {
			return "", fault.New(fault.Failed, "cannot prepare SLEAP's start: %w", err).Hint("make %s writable", stateDir)
		}
	}
	return dir, nil
}

func writePrivate(file string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
		return err
	}
	return textfile.WriteAtomic(file, content, 0o600)
}

// launcher starts SLEAP so that it calls us.
type launcher struct {
	program, address string
	env              []string
	// modules go first on PYTHONPATH, and commands on PATH.
	modules, commands []string
}

func newLauncher(program, hook, address string, env []string) *launcher {
	return &launcher{
		program:  program,
		address:  address,
		env:      env,
		modules:  []string{hook},
		commands: []string{filepath.Dir(program)},
	}
}

// suit adds what SLEAP's Python lacks.
func (l *launcher) suit(python request) {
	// Inference runs the `sleap` on the PATH, which must be this one.
	if python.Scripts != "" {
		l.commands = slices.Insert(l.commands, 0, python.Scripts)
	}
	if !python.NN {
		l.modules = append(l.modules, filepath.Join(l.modules[0], "stand_in"))
	}
}

func (l *launcher) environment() []string {
	before := func(variable string, dirs []string) string {
		dirs = slices.Concat(dirs, filepath.SplitList(os.Getenv(variable)))
		return variable + "=" + strings.Join(dirs, string(os.PathListSeparator))
	}
	ours := []string{"SLEAP_RTC_GUI=" + l.address, before("PYTHONPATH", l.modules), before("PATH", l.commands)}
	return slices.Concat(l.env, ours)
}

func (l *launcher) open(project string, stdout *os.File) (*exec.Cmd, error) {
	cmd := exec.Command(l.program)
	if project != "" {
		cmd.Args = append(cmd.Args, project)
	}
	cmd.Env = l.environment()
	cmd.Stdout = stdout
	cmd.Stderr = os.Stderr
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("cannot start SLEAP: %w", err)
	}
	return cmd, nil
}

// probe makes sure, before a window opens, that this SLEAP calls us. One that did not would train here.
func (s *session) probe(ctx context.Context, l *launcher) error {
	answer := make(chan request, 1)
	s.probed.Store(&answer)
	defer s.probed.Store(nil)
	limited, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	cmd := exec.CommandContext(limited, l.program, "--help")
	cmd.Env = l.environment()
	cmd.WaitDelay = time.Second
	output, err := cmd.CombinedOutput()
	select {
	case python := <-answer:
		l.suit(python)
		if python.Sleap != TestedSleap {
			s.notify(fmt.Sprintf("warning: sleap-rtc was tested with SLEAP %s, and this is %s. "+
				"Work that runs in the room names its worker at the bottom of the window.", TestedSleap, python.Sleap))
		}
		return nil
	default:
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		lines := strings.Split(strings.TrimSpace(string(output)), "\n")
		return fault.New(fault.Failed, "%s does not start (%w): %s", l.program, err, safetext.Clip(lines[len(lines)-1], 200)).
			Hint("see that it runs by itself, or give another with --sleap PROGRAM")
	}
	return fault.New(fault.Failed, "%s would train on this machine: it is no SLEAP of today, or ignores PYTHONPATH", l.program).
		Hint("install SLEAP with `uv tool install sleap==%s`, or with pip, and give its `sleap` with --sleap", TestedSleap)
}
