package nn

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

//go:embed rewrite.py
var rewriteScript []byte

// rewriting is a request to rewrite.py.
type rewriting struct {
	Relink  []relinking  `json:"relink"`
	Convert []converting `json:"convert"`
	Compare []comparing  `json:"compare"`
	Export  []exporting  `json:"export"`
}

// relinking saves labels as Target with other paths for their videos, unless none changes.
type relinking struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Paths is by whole paths, or the folders of image sequences.
	Paths    map[string]string `json:"paths"`
	Prefixes map[string]string `json:"prefixes"`
}

// converting saves a legacy config as YAML.
type converting struct {
	Source string `json:"source"`
	Target string `json:"target"`
}

var succeeded = task.Outcome{State: room.Succeeded, ExitCode: new(0)}

// rewrite runs rewrite.py, if there is anything to do.
func (e *execution) rewrite(ctx context.Context, request rewriting) task.Outcome {
	return e.rewriteAs(ctx, request, "rewriting a file with sleap-nn's Python")
}

// rewriteAs is [execution.rewrite] with the words by which a failure names the work.
func (e *execution) rewriteAs(ctx context.Context, request rewriting, work string) task.Outcome {
	if len(request.Compare)+len(request.Relink)+len(request.Convert)+len(request.Export) == 0 {
		return succeeded
	}
	script, requestFile := filepath.Join(e.scratch, "rewrite.py"), filepath.Join(e.scratch, "rewrite.json")
	encoded, err := json.Marshal(request)
	if err := errors.Join(err, os.WriteFile(script, rewriteScript, 0o600), os.WriteFile(requestFile, encoded, 0o600)); err != nil {
		return cannotStart(err)
	}
	cmd := e.Command(e.Python, []string{e.Python, script, requestFile})
	cmd.Interrupt = nil // A stop is for sleap-nn.
	return e.runWatched(ctx, cmd, work, nil)
}

// relinkingOf reports false for labels whose videos sleap-io finds by itself.
func (e *execution) relinkingOf(labels, target string) (relinking, bool) {
	r := relinking{Source: labels, Target: target, Paths: e.Relinks[labels]}
	if slices.Contains(e.Unread, labels) {
		r.Prefixes = e.prefixes()
	}
	return r, e.Python != "" && len(r.Paths)+len(r.Prefixes) > 0
}

// result is the file to use once the relinking has run.
func (r relinking) result() string {
	if _, err := os.Stat(r.Target); err != nil {
		return r.Source
	}
	return r.Target
}

func (p *Plan) prefixes() map[string]string {
	if p.Train != nil {
		return p.Train.PrefixMap
	}
	return p.Track.PrefixMap
}

// videoFlags is the way to move a training's videos without Python. sleap-nn takes
// one kind of flag in a run, and applies each entry to the result of the one before.
func (p *Plan) videoFlags() (flags []string) {
	if p.Python != "" {
		return nil
	}
	flag, paths := "--prefix-map", p.prefixes()
	if len(paths) == 0 {
		flag = "--video-path-map"
		paths, _ = p.mergedRelinks()
	}
	for _, old := range slices.Backward(slices.Sorted(maps.Keys(paths))) {
		flags = append(flags, flag, old, paths[old])
	}
	return flags
}

// mergedRelinks joins the maps of all labels, and fails if sleap-nn would not apply the result exactly.
func (p *Plan) mergedRelinks() (map[string]string, error) {
	merged := map[string]string{}
	for _, paths := range p.Relinks {
		for stored, now := range paths {
			if other, ok := merged[stored]; (ok && other != now) || strings.HasSuffix(stored, "/") {
				return nil, fmt.Errorf("%s cannot be moved by a flag", stored)
			}
			merged[stored] = now
		}
	}
	for stored, now := range merged {
		if next, ok := merged[now]; ok && next != now {
			return nil, fmt.Errorf("%s would be moved twice", stored)
		}
	}
	return merged, nil
}
