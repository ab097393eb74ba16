package nn

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// Relink saves a copy of a labels file with other paths for its videos, outside
// any job. It returns the copy's path, or that of the labels if no video moved.
func Relink(ctx context.Context, request room.LabelsRelink, site Site, env []string) (string, error) {
	c := &checker{Site: site}
	target, taken := c.place("output", request.Output)
	r := relinking{Source: c.file("path", request.Path), Target: target, Paths: request.Videos}
	if taken != nil || !sleap.IsLabels(request.Output) {
		c.Add("output", room.CodeExists, request.Output, "%s must be a new .slp file", request.Output)
	}
	if site.Install.Python == "" {
		c.Add("path", room.CodeUnsupported, "", "relinking needs sleap-nn's Python; start the worker with --sleap-python PATH")
	}
	if len(c.List) > 0 {
		return "", room.Errorf(c.List[0].Code, "%s", c.List[0].Message)
	}
	scratch, err := os.MkdirTemp("", "sleap-rtc-relink")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	ctx, cancel := context.WithTimeout(ctx, relinkTimeout)
	defer cancel()
	e := &execution{
		Plan:    &Plan{Python: site.Install.Python},
		Setting: task.Setting{Dir: site.Dir, Env: env, Reporter: discardReports{}},
		scratch: scratch,
	}
	if outcome := e.rewrite(ctx, rewriting{Relink: []relinking{r}}); outcome.State != room.Succeeded {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			outcome.Reason = "sleap-nn's Python did not finish in " + relinkTimeout.String()
		}
		return "", room.Errorf(room.CodeFailed, "%s was not relinked: %s", filepath.Base(r.Source), outcome.Reason)
	}
	return r.result(), nil
}

type discardReports struct{}

func (discardReports) Output(string, []byte)  {}
func (discardReports) Step(int, room.Step)    {}
func (discardReports) Progress(room.Progress) {}
