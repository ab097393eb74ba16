// Package config reads and edits the config file, which has the Python tool's
// keys, and knows where everything else of ours is kept.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

const (
	maxFile       = 1 << 20
	formatVersion = 1
	// maxIgnored keys are named.
	maxIgnored = 10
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

	// Ignored has a sentence for each key in the file that means nothing to us or to the Python tool,
	// and for each path that cannot mean what was intended.
	Ignored []string `json:"-"`

	// Local says that the file is the one in the current folder.
	Local bool `json:"-"`
	// While that is so, hidesOwnRelay says that the user's own config names a relay,
	// and ownRelays has that one and the allowed ones.
	hidesOwnRelay bool
	ownRelays     []string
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

	unknown []unknownKey
}

// Path returns the config file, or where a new one goes: the place that the
// Python tool reads too.
func Path() string {
	return cmp.Or(LocalInUse(), ownPath())
}

// ownPath is [Path] without the current folder.
func ownPath() string {
	if !exists(homeFile()) && exists(xdgFile()) {
		return xdgFile()
	}
	return homeFile()
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (d document) relayURL() string {
	environment := cmp.Or(strings.TrimSpace(os.Getenv("SLEAP_RTC_ENV")), "production")
	return strings.TrimSpace(d.Environments[environment].Relay)
}

// Load reads the config. With no file it is empty.
func Load() (*Config, error) {
	path := Path()
	_, doc, err := read(path)
	if err != nil {
		return nil, err
	}
	cfg := &Config{
		Path:          path,
		RelayURL:      doc.relayURL(),
		WorkingDir:    resolve(path, doc.Worker.IO.WorkingDir),
		PathMappings:  doc.mappings(),
		AllowedRelays: doc.AllowedRelays,
		CORSAllowlist: append(doc.CORSAllowlist, doc.Relay.CORSAllowlist...),
		Local:         path == localFile(),
	}
	for _, key := range doc.unknown {
		cfg.Ignored = append(cfg.Ignored, path+": "+key.String())
	}
	for _, doubt := range doc.doubtfulPaths() {
		cfg.Ignored = append(cfg.Ignored, path+": "+doubt)
	}
	cfg.Ignored = cfg.Ignored[:min(len(cfg.Ignored), maxIgnored)]
	if cfg.Local {
		cfg.addOwn()
	}
	for i, m := range doc.Worker.IO.Mounts {
		if strings.TrimSpace(m.Path) == "" {
			return nil, fault.New(fault.Failed, "%s: mount %d has no path", path, i+1).
				Hint(`add path = "/the/folder" under that [[worker.io.mounts]]`)
		}
		cfg.Mounts = append(cfg.Mounts, Mount{resolve(path, m.Path), strings.TrimSpace(m.Label)})
	}
	return cfg, nil
}

// resolve reads a relative folder from the config's own, so that it means the
// same wherever the worker starts.
func resolve(file, dir string) string {
	dir = ExpandHome(strings.TrimSpace(dir))
	// On Windows \data is not absolute, since it names no drive, but neither is it below the file.
	if dir == "" || filepath.IsAbs(dir) || os.IsPathSeparator(dir[0]) {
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
	data := []byte(strings.TrimRight(text, "\x1a"))
	var untyped map[string]any
	if err := toml.Unmarshal(data, &untyped); err != nil {
		return doc, fault.New(fault.Failed, "%s: %w", located(path, err), textfile.Explain(err, text)).
			Hint(`mend that line; use straight quotes, and single ones around a Windows path: 'C:\data'`)
	}
	err = toml.Unmarshal(data, &doc)
	switch {
	case err != nil:
		return doc, wrongKind(located(path, err), untyped)
	case doc.Version > formatVersion:
		return doc, fault.New(fault.Failed, "%s has format version %d, from a later sleap-rtc", path, doc.Version).
			Hint("update sleap-rtc")
	}
	doc.unknown = unknownKeys("", untyped, reflect.TypeFor[document]())
	return doc, nil
}

// located adds the line of a parser's error to the path.
func located(path string, err error) string {
	if at, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := at.Position()
		return fmt.Sprintf("%s, line %d", path, line)
	}
	return path
}

// wrongKind stands in for the parser's error, which names Go types.
func wrongKind(where string, untyped map[string]any) error {
	key, problem := misfit("", untyped, reflect.TypeFor[document]())
	if key == "" {
		key, problem = "a value", "is of the wrong kind"
	}
	e := fault.New(fault.Failed, "%s: %s %s", where, key, problem)
	if strings.EqualFold(key, "relay") || strings.HasPrefix(key, "environments") {
		return e.Hint(`to name the relay, write signaling_websocket = "ws://HOST:PORT" under [environments.production]`)
	}
	return e.Hint("mend that key; docs/lab/configuration.md has an example of each")
}
