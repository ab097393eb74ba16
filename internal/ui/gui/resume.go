package gui

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// resume takes up the jobs that earlier launchers left.
func (s *session) resume(ctx context.Context) {
	dir := recordsDir(s.StateDir)
	entries, _ := os.ReadDir(dir) // There is none before the first job.
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), ".json") {
			continue
		}
		file := filepath.Join(dir, entry.Name())
		r, err := readRecord(file)
		if err != nil {
			s.Notef("warning: passing over the job in %s: %v", file, err)
		} else if s.concerns(r) && r.take() {
			s.tasks.Go(func() { s.takeUp(ctx, r) })
		}
	}
}

// concerns goes by the project's folder, since Save As counts up the file's name.
// With no project, the user may open any.
func (s *session) concerns(r *record) bool {
	folder, err := os.Stat(filepath.Dir(r.Project))
	switch {
	case r.Room != s.Client.Room:
		return false
	case r.Cancelled:
		return true
	case err != nil || s.Project == "":
		return err == nil
	}
	ours, err := os.Stat(filepath.Dir(s.Project))
	return err == nil && os.SameFile(folder, ours)
}

func (s *session) takeUp(ctx context.Context, r *record) {
	defer r.release()
	j := &job{session: s, record: r, print: func(line string) { s.Notef("%s", line) }}
	defer j.disconnect()
	if r.Cancelled {
		j.cancel(ctx)
		return
	}
	name := filepath.Base(r.Target)
	s.notify(fmt.Sprintf("Job %s went on after SLEAP was closed, on worker %s.", r.JobID, r.Worker),
		name+" will be brought here as soon as it is done. You can work meanwhile.")
	err := j.see(ctx)
	switch {
	case ctx.Err() != nil && err != nil:
		j.leave()
	case err != nil:
		s.news.setStatus(name + " failed")
		s.notify(explain(err)...)
	case r.Kind == room.JobTrain:
		s.notify("The model has arrived: "+r.Target, whatFollows(r.Model))
	default:
		s.notify("The predictions have arrived: "+r.Target, "Add them with File, Merge into Project.")
	}
}

// whatFollows names what SLEAP would have started after a training, had it still been open.
func whatFollows(model string) string {
	if model == "centroid" {
		return "If Run was to train both models of a top-down pair, the second is missing: SLEAP ended before it could start it. " +
			"In the training dialog choose this centroid model, tick Reuse model, and press Run."
	}
	return "It has predicted nothing yet. Choose it in the training or inference dialog."
}
