package config

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/adrg/xdg"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

const (
	appName = "sleap-rtc"
	// HomeFolder is the name of the folder in a home that holds the secrets and the config.
	HomeFolder = ".sleap-rtc"
)

var xdgLock sync.Mutex

// xdgDir follows the environment as it is now; the library reads it only at start.
func xdgDir(base *string) string {
	xdgLock.Lock()
	defer xdgLock.Unlock()
	xdg.Reload()
	return filepath.Join(*base, appName)
}

// StateDir holds job records and remembered rooms.
func StateDir() string { return xdgDir(&xdg.StateHome) }

// DataDir holds the relay's database.
func DataDir() string { return xdgDir(&xdg.DataHome) }

// FilesDir is what a worker serves when it has no mount.
func FilesDir() string {
	// On macOS and Windows these are one folder, and nothing in it is served.
	if dir := DataDir(); dir == StateDir() || dir == xdgDir(&xdg.ConfigHome) {
		return dir + "-files"
	}
	return filepath.Join(DataDir(), "files")
}

func homeDir() string {
	home, _ := os.UserHomeDir()
	return home
}

func homeFile() string { return filepath.Join(homeDir(), HomeFolder, "config.toml") }

func xdgFile() string { return filepath.Join(xdgDir(&xdg.ConfigHome), "config.toml") }

// OwnPaths lists where this user's settings, keys and records are, whether or not they exist yet.
func OwnPaths() []string {
	paths := []string{
		localFile(), homeFile(), xdgFile(), filepath.Dir(homeFile()), filepath.Dir(xdgFile()),
		StateDir(), filepath.Join(DataDir(), "relay"),
	}
	// A relay on this machine may have been given other places.
	paths = append(paths, os.Getenv("SLEAP_RTC_DB"), os.Getenv("SLEAP_RTC_TLS_KEY"))
	if runtime.GOOS == "linux" {
		paths = append(paths, "/proc") // It shows the worker's environment and command line.
	}
	if dir, err := secrets.Dir(); err == nil {
		paths = append(paths, dir)
	}
	if store, err := secrets.DefaultStore(); err == nil {
		paths = append(paths, store.Path)
	}
	return paths
}

// ExpandHome replaces a leading ~, which no shell has seen in a file or after LABEL=, and those of Windows pass on.
func ExpandHome(path string) string {
	if path == "~" || strings.HasPrefix(filepath.ToSlash(path), "~/") {
		return filepath.Join(homeDir(), path[1:])
	}
	return path
}
