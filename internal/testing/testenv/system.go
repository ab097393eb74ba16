package testenv

import (
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// Windows is true in a test that was built for Windows.
const Windows = runtime.GOOS == "windows"

// Wine reports whether .ci/wine runs this test.
func Wine() bool { return Windows && os.Getenv("WINEPREFIX") != "" }

// NotOnWindows skips a test of something that Windows does not have.
func NotOnWindows(t testing.TB, why string) {
	t.Helper()
	if Windows {
		t.Skip("not on Windows: " + why)
	}
}

// NotOnWine skips a test of something that Windows has and Wine lacks.
func NotOnWine(t testing.TB, why string) {
	t.Helper()
	if Wine() {
		t.Skip("not under Wine: " + why)
	}
}

// CanSymlink reports whether tests can make symbolic links. Windows asks for a privilege,
// and Wine reports success and makes nothing.
var CanSymlink = sync.OnceValue(func() bool {
	if !Windows {
		return true
	}
	dir, err := os.MkdirTemp("", "symlink")
	if err != nil {
		return false
	}
	defer func() { _ = os.RemoveAll(dir) }()
	link := filepath.Join(dir, "link")
	_ = os.Symlink("target", link)
	_, err = os.Readlink(link)
	return err == nil
})

// Symlinks skips a test that needs symbolic links where none can be made.
func Symlinks(t testing.TB) {
	t.Helper()
	if !CanSymlink() {
		t.Skip("needs symbolic links, which cannot be made here")
	}
}

// HomeEnv returns the variables that move a user's folders to home. Windows is asked for AppData
// by a call, not through a variable, so there only the XDG variables move it.
func HomeEnv(home string) []string {
	env := []string{"HOME=" + home, "USERPROFILE=" + home}
	local := ""
	if Windows {
		local = filepath.Join(home, "AppData", "Local")
		env = append(env, "LOCALAPPDATA="+local, "APPDATA="+filepath.Join(home, "AppData", "Roaming"))
	}
	for _, name := range []string{"XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"} {
		env = append(env, name+"="+local)
	}
	return env
}

// SetHome makes home the home of this process until the test ends.
func SetHome(t testing.TB, home string) {
	t.Helper()
	for _, entry := range HomeEnv(home) {
		name, value, _ := strings.Cut(entry, "=")
		t.Setenv(name, value)
	}
}

var shellOnPath sync.Once

// Shell makes sure that sh, cat, echo and sleep are on the PATH. On Windows they are internal/testing/sh.
func Shell(t testing.TB) {
	t.Helper()
	if !Windows {
		return
	}
	shell := Build(t, "internal/testing/sh")
	shellOnPath.Do(func() {
		content, err := os.ReadFile(shell)
		if err != nil {
			t.Fatal(err)
		}
		dir := filepath.Join(filepath.Dir(shell), fmt.Sprintf("sh-%x", crc32.ChecksumIEEE(content)))
		for _, name := range []string{"sh", "cat", "echo", "sleep"} {
			// Another package's tests may be there first.
			if err := Place(shell, filepath.Join(dir, name+".exe")); err != nil && !os.IsExist(err) {
				t.Fatal(err)
			}
		}
		_ = os.Setenv("PATH", dir+";"+os.Getenv("PATH")) //nolint:usetesting // It is for all tests.
	})
}

// Script writes a program of shell commands, and returns its path, which on Windows has gained ".exe".
func Script(t testing.TB, path, commands string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	// A script cannot be run while another test's fork holds it open for writing.
	syscall.ForkLock.RLock()
	err := os.WriteFile(path, []byte("#!/bin/sh\n"+commands+"\n"), 0o700)
	syscall.ForkLock.RUnlock()
	if err != nil {
		t.Fatal(err)
	}
	if !Windows {
		return path
	}
	if err := Place(Build(t, "internal/testing/sh"), path+".exe"); err != nil && !os.IsExist(err) {
		t.Fatal(err)
	}
	return path + ".exe"
}

// Place gives a program another path: by a link, or on Windows, where a link to a running program
// cannot be removed, by a copy.
func Place(program, path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if !Windows {
		return os.Symlink(program, path)
	}
	data, err := os.ReadFile(program)
	if err != nil {
		return err
	}
	partial, err := os.MkdirTemp(filepath.Dir(path), "partial")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(partial) }()
	whole := filepath.Join(partial, "program")
	if err := os.WriteFile(whole, data, 0o755); err != nil {
		return err
	}
	return os.Link(whole, path)
}
