package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// jobView shows one job: its output as it is, and the rest on stderr; or with
// --json, everything as events.
type jobView struct {
	json           bool
	printID        bool
	stdout, stderr *jobStream
	job            room.Job
	lastProgress   time.Time
	// digest is nil where all output is wanted.
	digest *digest
}

// progressEvery spaces the progress lines within an epoch.
const progressEvery = 10 * time.Second

func newJobView(c *cli.Context) *jobView {
	v := &jobView{json: c.Bool("json"), stdout: newJobStream(os.Stdout), stderr: newJobStream(os.Stderr)}
	if v.stdout.terminal && v.stderr.terminal && !v.json && !c.Bool("full-log") {
		v.digest = &digest{}
	}
	return v
}

func (v *jobView) follower() client.Follower {
	return client.Follower{Output: v.output, State: v.state, Progress: v.progress}
}

// printEvent leaves out rev and ts, which output read from disk does not have.
func printEvent(e room.Event) error {
	return printJSON(struct {
		room.Event
		Rev int64 `json:"rev,omitempty"`
		TS  int64 `json:"ts,omitempty"`
	}{Event: e})
}

func (v *jobView) output(out room.Output) error {
	switch {
	case v.json:
		return printEvent(room.OutputEvent(v.job.ID, out))
	case v.digest != nil && comesFromSleapNN(v.job.Kind):
		for _, note := range v.digest.add(out) {
			v.notef("%s", note)
		}
		return nil
	case out.Stream == room.Stderr:
		return v.stderr.write(out.Bytes())
	}
	return v.stdout.write(out.Bytes())
}

func (v *jobView) state(job room.Job) {
	before := v.job
	v.job = job
	if before.ID == "" && v.printID && !v.json {
		notef("job %s", job.ID)
	}
	for _, warning := range job.Warnings {
		if !slices.Contains(before.Warnings, warning) {
			v.notef("warning: %s", warning)
		}
	}
	switch {
	case v.json:
		_ = printEvent(room.JobEvent(job)) // A closed stdout ends the program at the write.
	case saysWhyItWaits(job) && job.Reason != before.Reason:
		v.notef("job %s is %s", job.ID, stateWithReason(job))
	case v.digest != nil && comesFromSleapNN(job.Kind) && job.State == room.Running && before.State != room.Running:
		v.notef("sleap-nn is running; `sleap-rtc logs %s` shows all that it prints", client.Quote(job.ID))
	}
}

func (v *jobView) progress(p room.Progress) {
	if v.json {
		_ = printEvent(room.ProgressEvent(v.job.ID, p))
		return
	}
	if line := progressLine(p); line != "" && (p.IsMilestone() || time.Since(v.lastProgress) >= progressEvery) {
		v.lastProgress = time.Now()
		v.notef("%s", line)
	}
}

func (v *jobView) notef(format string, args ...any) {
	v.stdout.endLine()
	v.stderr.endLine()
	notef(format, args...)
}

func (v *jobView) close() {
	if v.digest != nil && v.job.State == room.Failed {
		for _, line := range v.digest.takeLast() {
			v.notef("| %s", line)
		}
	}
	v.stdout.reset()
	v.stderr.reset()
}

// progressLine is empty for a report with nothing to show.
func progressLine(p room.Progress) string {
	var parts []string
	switch {
	case p.Frames > 0 && p.TotalFrames > 0:
		parts = append(parts, fmt.Sprintf("frame %d/%d", p.Frames, p.TotalFrames))
	case p.Frames > 0:
		parts = append(parts, fmt.Sprintf("frame %d", p.Frames))
	case p.Loss == nil && p.Event != room.EpochEnd:
		return ""
	case p.Epochs > 0:
		parts = append(parts, fmt.Sprintf("epoch %d/%d", p.Epoch+1, p.Epochs))
	default:
		parts = append(parts, fmt.Sprintf("epoch %d", p.Epoch+1))
	}
	if p.Loss != nil {
		parts = append(parts, fmt.Sprintf("loss %.4g", *p.Loss))
	}
	if p.ValLoss != nil {
		parts = append(parts, fmt.Sprintf("val loss %.4g", *p.ValLoss))
	}
	if p.SecondsLeft != nil {
		parts = append(parts, (time.Duration(*p.SecondsLeft)*time.Second).String()+" left")
	}
	if p.Model != "" {
		parts[0] = p.Model + ": " + parts[0]
	}
	return strings.Join(parts, ", ")
}

// jobStream is byte-exact into a file or pipe, and filtered on a terminal.
type jobStream struct {
	w        io.Writer
	terminal bool
	// These are kept only on a terminal.
	midLine, written bool
}

func newJobStream(f *os.File) *jobStream {
	if !isTerminal(f) {
		return &jobStream{w: f}
	}
	return &jobStream{w: safetext.NewTerminal(f), terminal: true}
}

func (s *jobStream) write(data []byte) error {
	if s.terminal && len(data) > 0 {
		s.midLine = data[len(data)-1] != '\n'
		s.written = true
	}
	_, err := s.w.Write(data)
	return err
}

func (s *jobStream) endLine() {
	if s.midLine {
		_ = s.write([]byte("\n"))
	}
}

// reset keeps a colour that the job left on from reaching the prompt.
func (s *jobStream) reset() {
	if s.written {
		s.endLine()
		_, _ = io.WriteString(s.w, "\x1b[0m")
		s.written = false
	}
}
