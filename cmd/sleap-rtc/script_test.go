package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"sleap-rtc": main})
}

// TestScripts runs testdata/script. Each script has an empty $HOME, a free
// address $RELAY that SLEAP_RTC_SIGNALING_WS points to, and the commands below.
// Scripts that start no relay never reach a server.
func TestScripts(t *testing.T) {
	testenv.Shell(t)
	ours, err := exec.LookPath("sleap-rtc") // TestMain has made this copy.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { testenv.EndStrays(ours) })
	testscript.Run(t, testscript.Params{
		Dir:                 scriptDir(t),
		RequireExplicitExec: true,
		Setup:               setUpScript,
		Condition:           scriptCondition,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status":  scriptStatus,
			"await":   scriptAwait,
			"capture": scriptCapture,
			"home": func(ts *testscript.TestScript, _ bool, args []string) {
				// home DIR: go on as the user whose home this is.
				setHome(ts.Setenv, filepath.Clean(args[0]))
			},
			"sample": func(ts *testscript.TestScript, _ bool, args []string) {
				// sample NAME FILE: copy a file of testdata/labels.
				data, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "testdata", "labels", args[0]))
				ts.Check(err)
				ts.Check(os.WriteFile(ts.MkAbs(args[1]), data, 0o666))
			},
			"build": func(ts *testscript.TestScript, _ bool, args []string) {
				// build PACKAGE: put a program of this checkout on the PATH.
				program := testenv.Build(t, args[0])
				bin := ts.MkAbs(".bin")
				ts.Check(testenv.Place(program, filepath.Join(bin, filepath.Base(program))))
				ts.Setenv("PATH", bin+string(os.PathListSeparator)+ts.Getenv("PATH"))
			},
		},
	})
}

// [links] holds where symbolic links can be made. testscript's own [symlink] believes Wine.
func scriptCondition(name string) (bool, error) {
	if name != "links" {
		return false, fmt.Errorf("unknown condition %q", name)
	}
	return testenv.CanSymlink(), nil
}

func setHome(setenv func(name, value string), home string) {
	for _, entry := range testenv.HomeEnv(home) {
		name, value, _ := strings.Cut(entry, "=")
		setenv(name, value)
	}
}

func setUpScript(env *testscript.Env) error {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	home := filepath.Join(env.WorkDir, "home")
	setHome(env.Setenv, home)
	env.Setenv("RELAY", l.Addr().String())
	env.Setenv("SLEAP_RTC_SIGNALING_WS", "ws://"+l.Addr().String())
	env.Setenv("SLEAP_RTC_ICE_INTERFACE", "loopback")
	env.Setenv("GORACE", "atexit_sleep_ms=0")
	if err := l.Close(); err != nil {
		return err
	}
	return os.MkdirAll(home, 0o700)
}

// status CODE PROGRAM ARGS: run a program that must end with this exit code.
func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := err.(interface{ ExitCode() int })
		if !ok {
			ts.Fatalf("%v", err)
		}
		code = exit.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// await PATTERN PROGRAM ARGS: run a program again and again until it succeeds
// and its stdout matches, as in `await gpu1 sleap-rtc client workers`.
func scriptAwait(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile("(?m)" + args[0])
	deadline := time.Now().Add(testenv.Patience)
	for time.Now().Before(deadline) {
		if ts.Exec(args[1], args[2:]...) == nil && pattern.MatchString(ts.ReadFile("stdout")) {
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
	ts.Fatalf("gave up waiting for %q", args[0])
}

// capture VARIABLE FILE [PATTERN]: set a variable to a file's trimmed text, or
// to the pattern's last group in it. The file may be stdout or stderr.
func scriptCapture(ts *testscript.TestScript, _ bool, args []string) {
	text := strings.TrimSpace(ts.ReadFile(args[1]))
	if len(args) > 2 {
		match := regexp.MustCompile("(?m)" + args[2]).FindStringSubmatch(text)
		if match == nil {
			ts.Fatalf("no match for %q in %s", args[2], args[1])
		}
		text = match[len(match)-1]
	}
	ts.Setenv(args[0], text)
}
