package nn

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const predictionsExt = ".predictions.slp"

func (e *execution) track(ctx context.Context) task.Outcome {
	spec := *e.Track
	if e.Train != nil {
		spec.ModelPaths = e.models
	}
	var err error
	if spec.Output == "" {
		spec.Output, err = reserve(e.Results, stemOf(spec.DataPath), predictionsExt, createEmpty)
	} else {
		err = os.MkdirAll(filepath.Dir(spec.Output), 0o777)
	}
	if err != nil {
		return cannotStart(err)
	}
	e.begin(spec.Output)
	before, _ := os.Stat(spec.Output) // nil if there is none

	cmd := e.command(trackArgs(e.inferenceVerb(ctx), spec))
	gui := &guiLines{other: cmd.Stdout, report: func(p room.Progress) {
		p.Step = e.index
		e.Progress(p)
	}}
	cmd.Stdout = gui
	outcome := runWatched(ctx, cmd, "")
	gui.flush()

	after, err := os.Stat(spec.Output)
	if err != nil || (before != nil && after.ModTime().Equal(before.ModTime()) && after.Size() == before.Size()) {
		if e.step.Result = ""; e.Track.Output == "" {
			_ = os.Remove(spec.Output) // It is our own empty file.
		}
		if outcome.State == room.Succeeded {
			outcome.State, outcome.Reason = room.Failed, "sleap-nn exited without writing "+spec.Output
		}
	}
	if outcome.State == room.Failed && gui.failure != "" {
		if outcome.Reason = gui.failure; outcome.Hint == "" {
			outcome.Hint = hintFor([]byte(gui.failure))
		}
	}
	return outcome
}

func createEmpty(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	return f.Close()
}

// verbs remembers inferenceVerb for each installation, as asking takes seconds.
var verbs sync.Map

// inferenceVerb falls back on track, which every version has.
func (e *execution) inferenceVerb(ctx context.Context) string {
	installation := e.Program
	if info, err := os.Stat(e.Program); err == nil {
		installation += fmt.Sprint(" ", info.ModTime().UnixNano())
	}
	if verb, ok := verbs.Load(installation); ok {
		return verb.(string)
	}
	ctx, cancel := context.WithTimeout(ctx, versionTimeout)
	defer cancel()
	var answer tail
	cmd := e.command([]string{"--version"})
	cmd.Stdout, cmd.Stderr, cmd.Interrupt = &answer, io.Discard, nil
	exit, err := proc.Run(ctx, cmd)
	verb := verbFor(answer.data)
	if err == nil && exit.Code == 0 {
		verbs.Store(installation, verb)
	}
	return verb
}

var versionLine = regexp.MustCompile(`(?m)^sleap[-_]nn\D*(\d+)\.(\d+)`)

// verbFor reads the answer to --version. Before 0.3, predict was another command.
func verbFor(version []byte) string {
	if match := versionLine.FindSubmatch(version); match != nil {
		major, _ := strconv.Atoi(string(match[1]))
		if minor, _ := strconv.Atoi(string(match[2])); major > 0 || minor >= 3 {
			return "predict"
		}
	}
	return "track"
}

// guiLines takes the lines of --gui out of stdout and passes on the rest.
type guiLines struct {
	other   io.Writer
	report  func(room.Progress)
	failure string
	line    []byte // held while it may be JSON
	midLine bool   // of a line that is not
}

func (g *guiLines) Write(data []byte) (int, error) {
	for part := range bytes.Lines(data) {
		ends := part[len(part)-1] == '\n'
		g.line = append(g.line, part...)
		if ends || g.midLine || g.line[0] != '{' || len(g.line) > maxMessage {
			g.flush()
			g.midLine = !ends
		}
	}
	return len(data), nil
}

func (g *guiLines) flush() {
	line := g.line
	if g.line = g.line[:0]; len(line) == 0 {
		return
	}
	switch p, failure, ok := parseGUILine(bytes.TrimRight(line, "\r\n")); {
	case !ok || g.midLine || line[0] != '{':
		_, _ = g.other.Write(line) // A job's streams take everything.
	case failure != "":
		g.failure = failure
	default:
		g.report(p)
	}
}
