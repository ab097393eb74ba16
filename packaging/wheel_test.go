//go:build linux

package packaging_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// newVenv returns the bin folder of a new Python environment.
func newVenv(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	run(t, dir, nil, testenv.Python(t, "venv"), "-m", "venv", ".")
	return filepath.Join(dir, "bin")
}

func installWithPip(t *testing.T, wheel string) (program string) {
	t.Helper()
	bin := newVenv(t)
	run(t, bin, testenv.Env(t.TempDir()), "./pip", "install", "--no-index", wheel)
	return filepath.Join(bin, "sleap-rtc")
}

// installWithUv does what the manual says to somebody who has the Python tool already.
func installWithUv(t *testing.T, wheel string) (program string) {
	t.Helper()
	if os.Getenv("SLEAP_RTC_TEST_PEERS") == "" {
		t.Skip("takes uv and the Python tool from PyPI: `task peers` runs it")
	}
	bin, home := newVenv(t), t.TempDir()
	run(t, bin, nil, "./pip", "install", "uv==0.13.8")
	uv := filepath.Join(bin, "uv")
	env := append(os.Environ(), "UV_TOOL_DIR="+home+"/tools", "UV_TOOL_BIN_DIR="+home+"/bin",
		"UV_PYTHON="+bin+"/python", "UV_PYTHON_DOWNLOADS=never")
	run(t, home, env, uv, "tool", "install", "sleap-rtc==0.0.7")

	plain := exec.CommandContext(t.Context(), uv, "tool", "install", wheel)
	plain.Dir, plain.Env = home, env
	if out, err := plain.CombinedOutput(); err == nil || !strings.Contains(string(out), "already exists") {
		t.Errorf("want the Python tool's command left alone, got %v: %s", err, out)
	}
	run(t, home, env, uv, "tool", "install", "--force", wheel)
	help := run(t, home, append(env, "HOME="+home), uv, "tool", "run", "--offline", "sleap-rtc", "--help")
	if !strings.Contains(help, "Usage: sleap-rtc [OPTIONS]") {
		t.Errorf("want the Python tool from uvx, got %s", help)
	}
	return filepath.Join(home, "bin", "sleap-rtc")
}

// standInWheel packs a few bytes under the program's name.
func standInWheel(t *testing.T, program, version, target string) (wheel string, err error) {
	t.Helper()
	dir := t.TempDir()
	program = filepath.Join(dir, program)
	if err := os.WriteFile(program, []byte(target), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), testenv.Python(t, "zipfile"), "make_wheel.py", program, version, target, dir)
	name, err := cmd.Output()
	return filepath.Join(dir, strings.TrimSpace(string(name))), err
}

func TestPipTakesEachWheelForItsPlatform(t *testing.T) {
	t.Parallel()
	pip := filepath.Join(newVenv(t), "pip")
	for _, c := range []struct{ target, platform, program string }{
		{"linux/arm64", "manylinux2014_aarch64", "sleap-rtc"},
		{"darwin/amd64", "macosx_13_0_x86_64", "sleap-rtc"},
		{"darwin/arm64", "macosx_15_0_arm64", "sleap-rtc"},
		{"windows/amd64", "win_amd64", "sleap-rtc.exe"},
		{"windows/arm64", "win_arm64", "sleap-rtc.exe"},
	} {
		wheel, err := standInWheel(t, c.program, "v1.2.3", c.target)
		if err != nil {
			t.Fatal(err)
		}
		dir := t.TempDir()
		run(t, dir, testenv.Env(dir), pip, "install", "--no-index", "--no-deps", "--platform", c.platform, "--target", "site", wheel)
		if got, err := os.ReadFile(filepath.Join(dir, "site", "bin", c.program)); string(got) != c.target {
			t.Errorf("%s: want the program among the commands, got %q, %v", c.target, got, err)
		}
	}
}

func TestAWheelHasTheVersionOfItsProgram(t *testing.T) {
	t.Parallel()
	for stamped, want := range map[string]string{
		"v1.2.3":                                    "1.2.3",
		"v1.2.3+dirty":                              "1.2.3+dirty",
		"v1.2.3-rc.1":                               "1.2.3rc1",
		"v0.0.0-20260102030405-abcdef012345":        "0.0.0.dev20260102030405+abcdef012345",
		"v1.2.4-0.20260102030405-abcdef012345":      "1.2.4.dev20260102030405+abcdef012345",
		"v1.2.3-rc.1.0.20260102030405-abcdef012345": "1.2.3rc1.post0.dev20260102030405+abcdef012345",
	} {
		wheel, err := standInWheel(t, "sleap-rtc.exe", stamped, "windows/amd64")
		if got := filepath.Base(wheel); got != "sleap_rtc_go-"+want+"-py3-none-win_amd64.whl" {
			t.Errorf("%s: want the version %s, got %s, %v", stamped, want, got, err)
		}
	}
	if wheel, err := standInWheel(t, "sleap-rtc", "devel", "linux/amd64"); err == nil {
		t.Errorf("want no wheel without a version, got %s", wheel)
	}
}
