//go:build unix

package slurm

import (
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestACommandThatHangsFails(t *testing.T) {
	c, _ := site(t, map[string]string{"sbatch": "echo 123; exec " + testenv.Program(t, "sleep") + " 20"})
	t.Cleanup(testenv.Lower(t, &commandTimeout, 2*time.Minute, 50*time.Millisecond))
	if job, err := c.Submit(t.Context(), Submission{Dir: t.TempDir()}); err == nil {
		t.Errorf("it was waited for, and gave %+v", job)
	}
}
