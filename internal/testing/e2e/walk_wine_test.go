//go:build linux

package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

var withWine = flag.Bool("wine", false, "run TestTheWalkFromWindows, with the program that .ci/windows has built")

// TestTheWalkFromWindows has the laptop's lines typed into Wine's cmd, with a Linux relay and worker on Wine's loopback.
func TestTheWalkFromWindows(t *testing.T) {
	if !*withWine {
		t.Skip("needs the Windows build: `task windows` and .ci/run run it")
	}
	wine := filepath.Join(testenv.RepoRoot(t), ".ci", "wine")
	testenv.Build(t, "testdata/sleap-nn")
	programs := filepath.Dir(testenv.Binary(t))
	port := fmt.Sprint(10000 + rand.N(20000))
	ours := strings.NewReplacer("relay.example.org", "127.0.0.1", "8080", port)

	walk(t, func(machine, home, line string) *exec.Cmd {
		line = ours.Replace(line)
		args := []string{"sh", "-c", "exec " + line}
		if strings.HasPrefix(line, "sleap-rtc gui") {
			return nil // It needs a Windows Python.
		}
		if machine == "the laptop" {
			args = []string{"cmd.exe", "/c", batchFile(t, programs, home, strings.ReplaceAll(line, "/", `\`))}
		}
		cmd := exec.CommandContext(t.Context(), wine, args...)
		cmd.Env = testenv.Env(home, "PATH="+programs+":"+os.Getenv("PATH"), "WINEPREFIX="+os.Getenv("WINEPREFIX"))
		return cmd
	})
}

// batchFile runs a line with a home of its own. Wine would replace these variables if they came from outside.
func batchFile(t *testing.T, programs, home, line string) string {
	t.Helper()
	inWine := func(path string) string { return "Z:" + strings.ReplaceAll(path, "/", `\`) }
	lines := []string{"@echo off", "set PATH=" + inWine(programs) + ";%PATH%", "set USERPROFILE=" + inWine(home)}
	for _, kind := range []string{"CONFIG", "DATA", "STATE"} {
		lines = append(lines, "set XDG_"+kind+`_HOME=%USERPROFILE%\AppData\Local`)
	}
	lines = append(lines, strings.Replace(strings.TrimSpace(line), "sleap-rtc", "sleap-rtc.exe", 1), "exit %ERRORLEVEL%")
	path := filepath.Join(t.TempDir(), "line.bat")
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\r\n")+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return inWine(path)
}
