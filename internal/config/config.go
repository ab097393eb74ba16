// Package config reads and edits the config file, which has the Python tool's
// keys, and knows where everything else of ours is kept.
package config

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

const (
	maxFile       = 1 << 20
	formatVersion = 1
)

// Config is the config file's content.
type Config struct {
	// Path is the file, or where it would be made.
	Path          string        `json:"path"`
	RelayURL      string        `json:"relay,omitempty"`
	WorkingDir    string        `json:"workingDir,omitempty"`
	Mounts        []Mount       `json:"mounts,omitempty"`
	PathMappings  []PathMapping `json:"pathMappings,omitempty"`
	CORSAllowlist []string      `json:"corsAllowlist,omitempty"`
	AllowedRelays []string      `json:"allowedRelays,omitempty"`
}

// Mount is a folder that a worker serves.
type Mount struct {
	Path  string `toml:"path" json:"path"`
	Label string `toml:"label" json:"label"`
}

// PathMapping says that a local folder is this folder on the worker.
type PathMapping struct {
	Local  string `toml:"local" json:"local"`
	Worker string `toml:"worker" json:"worker"`
}

type document struct {
	Version      int `toml:"format_version"`
	Environments map[string]struct {
		Relay string `toml:"signaling_websocket"`
	} `toml:"environments"`
	Worker struct {
		IO struct {
			WorkingDir string  `toml:"working_dir"`
			Mounts     []Mount `toml:"mounts"`
		} `toml:"io"`
	} `toml:"worker"`
	PathMappings  []PathMapping `toml:"path_mappings"`
	CORSAllowlist []string      `toml:"corsAllowlist"`
	AllowedRelays []string      `toml:"allowed_relays"`
	Relay         struct {
		CORSAllowlist []string `toml:"corsAllowlist"`
	} `toml:"relay"`
}

// Path returns the config file, or where a new one goes: the place that the
// Python tool reads too.
func Path() string {
	for _, path := range candidates() {
		if _, err := os.Lstat(path); err == nil {
			return path
		}
	}
	return homeFile()
}

// Load reads the config. With no file it is empty.
func Load() (*Config, error) {
	path := Path()
	_, doc, err := read(path)
	if err != nil {
		return nil, err
	}
	// The Python tool keeps its mappings in the home file, whichever file is in use.
	if path == candidates()[0] && len(doc.PathMappings) == 0 {
		if _, home, err := read(homeFile()); err == nil {
			doc.PathMappings = home.PathMappings
		}
	}
	cfg := &Config{
		Path:         path,
		RelayURL:     strings.TrimSpace(doc.Environments[cmp.Or(strings.TrimSpace(os.Getenv("SLEAP_RTC_ENV")), "production")].Relay),
		WorkingDir:   resolve(path, doc.Worker.IO.WorkingDir),
		PathMappings: doc.PathMappings, AllowedRelays: doc.AllowedRelays,
		CORSAllowlist: append(doc.CORSAllowlist, doc.Relay.CORSAllowlist...),
	}
	for i, m := range doc.Worker.IO.Mounts {
		if strings.TrimSpace(m.Path) == "" {
			return nil, fault.New(fault.Failed, "%s: mount %d has no path", path, i+1).Hint(`add path = "/the/folder" under that [[worker.io.mounts]]`)
		}
		cfg.Mounts = append(cfg.Mounts, Mount{resolve(path, m.Path), strings.TrimSpace(m.Label)})
	}
	return cfg, nil
}

// resolve reads a relative folder from the config's own, so that it means the
// same wherever the worker starts.
func resolve(file, dir string) string {
	dir = ExpandHome(strings.TrimSpace(dir))
	if dir == "" || filepath.IsAbs(dir) {
		return dir
	}
	return filepath.Join(filepath.Dir(file), dir)
}

func read(path string) (string, document, error) {
	text, err := textfile.Read(path, maxFile)
	if errors.Is(err, fs.ErrNotExist) {
		return "", document{}, nil
	}
	if err != nil {
		return "", document{}, fault.New(fault.Failed, "cannot read the config: %w", err).Hint("mend the file, or move it away")
	}
	doc, err := parse(path, text)
	return text, doc, err
}

func parse(path, text string) (doc document, err error) {
	err = toml.Unmarshal([]byte(strings.TrimRight(text, "\x1a")), &doc)
	var syntax *toml.DecodeError
	switch {
	case errors.As(err, &syntax):
		line, _ := syntax.Position()
		return doc, fault.New(fault.Failed, "%s, line %d: %w", path, line, err).
			Hint(`mend that line; use straight quotes, and single ones around a Windows path: 'C:\data'`)
	case err != nil:
		return doc, fault.New(fault.Failed, "%s: %w", path, err).Hint("mend the file, or move it away")
	case doc.Version > formatVersion:
		return doc, fault.New(fault.Failed, "%s has format version %d, from a later sleap-rtc", path, doc.Version).Hint("update sleap-rtc")
	}
	return doc, nil
}
