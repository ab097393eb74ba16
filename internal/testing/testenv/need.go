// Package testenv gives tests what they need of the machine: outside programs,
// root, and the sleap-rtc binary.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"testing"
)

// Missing ends a test that cannot run here. It skips, except where
// SLEAP_RTC_TEST_STRICT is set, as under .ci/run: there it fails.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	why := fmt.Sprintf(format, args...)
	if os.Getenv("SLEAP_RTC_TEST_STRICT") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// Long skips a test that takes many seconds, unless the slow suites are asked for
// with SLEAP_RTC_TEST_SLOW or SLEAP_RTC_TEST_STRICT. -short leaves it out in any case.
func Long(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("left out by -short")
	}
	if os.Getenv("SLEAP_RTC_TEST_SLOW") == "" && os.Getenv("SLEAP_RTC_TEST_STRICT") == "" {
		t.Skip("slow: `task test-all` and .ci/run run it, as does SLEAP_RTC_TEST_SLOW=1")
	}
}

// Program returns the path of an outside program, given by name or in full.
// Tests that start outside programs count as long.
func Program(t testing.TB, name string) string {
	t.Helper()
	Long(t)
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, "needs %s, which is not installed", name)
	return ""
}

// Python returns the system's Python if it can import module.
func Python(t testing.TB, module string) string {
	t.Helper()
	python := Program(t, "/usr/bin/python3")
	if err := exec.CommandContext(t.Context(), python, "-c", "import "+module).Run(); err != nil {
		Missing(t, "needs the Python module %s (Debian: python3-%s)", module, module)
	}
	return python
}

// Root ends a test unless it runs as root on Linux.
func Root(t testing.TB) {
	t.Helper()
	Long(t)
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		Missing(t, "needs root on Linux")
	}
}
