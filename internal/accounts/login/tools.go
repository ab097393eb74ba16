package login

import (
	"context"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
)

// MissingTools describes each tool that a room expects and this machine lacks.
//
// The list is the relay's, and the relay is not trusted. So a name is only looked
// up, and a version is asked for only of the programs in runnable, which the
// worker's jobs may run anyway. They get env as their environment.
func (c *Client) MissingTools(ctx context.Context, roomID string, runnable, env []string) (missing []string, err error) {
	var info Info
	if err := c.call(ctx, http.MethodGet, roomPath(roomID, "plugins"), nil, &info); err != nil {
		return nil, err
	}
	for _, tool := range info.Tools[:min(len(info.Tools), maxTools)] {
		if problem := checkTool(ctx, tool, runnable, env); problem != "" {
			missing = append(missing, fmt.Sprintf("the room expects %s, %s", strings.TrimSpace(tool.Name+" "+tool.Version), problem))
		}
	}
	return missing, nil
}

var versionPattern = regexp.MustCompile(`\d+(?:\.\d+)+[\w.+-]*`)

func checkTool(ctx context.Context, tool api.Tool, runnable, env []string) (problem string) {
	program, mayRun := tool.Name, false
	for _, allowed := range runnable {
		if filepath.Base(allowed) == tool.Name {
			program, mayRun = allowed, true
		}
	}
	if _, err := exec.LookPath(program); err != nil || filepath.Base(tool.Name) != tool.Name {
		return "which this worker lacks"
	}
	if !mayRun || tool.Version == "" {
		return ""
	}
	ctx, cancel := context.WithTimeout(ctx, versionTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, "--version")
	cmd.Env = env
	cmd.WaitDelay = time.Second
	out, err := cmd.CombinedOutput()
	found := versionPattern.FindString(string(out))
	want := strings.TrimPrefix(tool.Version, "v")
	switch {
	case err != nil || found == "":
		return "but this worker's does not tell its version"
	case found != want && !strings.HasPrefix(found, want+"."):
		return "but this worker has " + found
	}
	return ""
}
