package nn

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

func (e *execution) command(args []string) proc.Command {
	return e.Command(e.Program, append([]string{e.Program}, args...))
}

// runWatched runs a program, keeps the keys to W&B out of its output, which
// read-only peers see, and explains a failure under the program's name.
func (e *execution) runWatched(ctx context.Context, cmd proc.Command, name string, keys []string) task.Outcome {
	for _, entry := range cmd.Env {
		if key, ok := strings.CutPrefix(entry, "WANDB_API_KEY="); ok {
			keys = append(keys, key)
		}
	}
	// Anything shorter is a placeholder, and hiding it would garble the log.
	const shortestKey = 8
	keys = slices.DeleteFunc(keys, func(key string) bool { return len(key) < shortestKey })
	var outTail, errTail tail
	stdout := &redactor{keys: keys, to: io.MultiWriter(cmd.Stdout, &outTail)}
	stderr := &redactor{keys: keys, to: io.MultiWriter(cmd.Stderr, &errTail)}
	cmd.Stdout, cmd.Stderr = stdout, stderr
	exit, err := e.runProgram(ctx, cmd)
	outcome := task.OutcomeOf(ctx, exit, err)
	stdout.flush()
	stderr.flush()
	if outcome.State != room.Failed {
		return outcome
	}
	outcome.Hint = cmp.Or(outcome.Hint, hintFor(slices.Concat(outTail.data, errTail.data)))
	if outcome.Reason != "" {
		return outcome
	}
	outcome.Reason = fmt.Sprintf("%s exited with code %d", name, *outcome.ExitCode)
	if cause := causeOf(errTail.data); cause != "" {
		outcome.Reason += ": " + cause
	}
	return outcome
}

var (
	exceptionLine = regexp.MustCompile(`(?m)^[\w.]*(Error|Exception): [^\r\n]*`)
	// errorBox is how sleap-nn shows a fault of its command line.
	errorBox = regexp.MustCompile(`(?s)╭─ Error ─*╮(.*?)╰`)
)

func causeOf(stderr []byte) string {
	if box := errorBox.FindSubmatch(stderr); box != nil {
		return strings.Join(strings.Fields(strings.ReplaceAll(string(box[1]), "│", "")), " ")
	}
	if exceptions := exceptionLine.FindAll(stderr, -1); exceptions != nil {
		return strings.ToValidUTF8(string(exceptions[len(exceptions)-1]), "?")
	}
	return ""
}

var knownFailures = []struct {
	sign *regexp.Regexp
	hint string
}{
	{
		regexp.MustCompile(`(?i)unable to (synchronously )?lock file|file locking disabled`),
		"HDF5 could not lock the file: close it in SLEAP, or on a network drive start the worker with HDF5_USE_FILE_LOCKING=FALSE",
	},
	{regexp.MustCompile(`(?i)CUDA out of memory|OutOfMemoryError`), "the GPU ran out of memory: try a smaller --batch-size"},
	{regexp.MustCompile(`DataLoader worker \(pid[^)]*\) is killed by signal: Killed`), task.KilledHint},
	{
		regexp.MustCompile(`No space left on device|Disk quota exceeded|WinError (39|112|1295)\]|not enough space on the disk`),
		"the worker's disk is full: " + room.MakeRoomHint,
	},
	{
		regexp.MustCompile(`(?i)FileNotFoundError.*(video|\.(mp4|avi|mov|mkv))`),
		"the labels name a video that is elsewhere on the worker: " +
			"give --prefix-map OLD NEW, or export a .pkg.slp, which holds its frames",
	},
	{
		regexp.MustCompile("use_gt_centroids=True requires `instances`"),
		"this model is half of a top-down pair, and finds no animal by itself: give the centroid model too, in --model-paths",
	},
}

func hintFor(output []byte) string {
	for _, known := range knownFailures {
		if known.sign.Match(output) {
			return known.hint
		}
	}
	return ""
}

// tail keeps the end of what is written to it.
type tail struct{ data []byte }

func (t *tail) Write(data []byte) (int, error) {
	t.data = append(t.data, data...)
	if len(t.data) > 2*tailBytes {
		t.data = slices.Clone(t.data[len(t.data)-tailBytes:])
	}
	return len(data), nil
}

// redactor hides keys, also one that is split between writes.
type redactor struct {
	keys []string
	to   io.Writer
	held []byte // what may be the start of a key
}

func (r *redactor) Write(data []byte) (int, error) {
	text := slices.Concat(r.held, data)
	for _, key := range r.keys {
		text = bytes.ReplaceAll(text, []byte(key), []byte("[redacted]"))
	}
	safe := len(text)
	for _, key := range r.keys {
		for start := max(len(text)-len(key), 0); start < safe; start++ {
			if strings.HasPrefix(key, string(text[start:])) {
				safe = start
			}
		}
	}
	r.held = text[:safe]
	r.flush()
	r.held = text[safe:]
	return len(data), nil
}

func (r *redactor) flush() {
	if len(r.held) > 0 {
		_, _ = r.to.Write(r.held) // A job's streams take everything.
	}
	r.held = nil
}
