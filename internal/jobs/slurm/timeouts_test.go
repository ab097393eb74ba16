//go:build unix

package slurm

import (
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestACommandThatHangsFails(t *testing.T) {
	c, _ := site(t, map[string]string{"sbatch": "echo 123; exec " + testenv.Program(t, "sleep") + " 20"})
	before := commandTimeout
	commandTimeout = 50 * time.Millisecond
	defer func() { commandTimeout = before }()
	if job, err := c.Submit(t.Context(), Submission{Dir: t.TempDir()}); err == nil {
		t.Errorf("it was waited for, and gave %+v", job)
	}
}
