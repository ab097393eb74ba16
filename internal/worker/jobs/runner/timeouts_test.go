package runner

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func TestARunnerCountsAsGoneAfterNinetySeconds(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, journalFile), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		var pulse Pulse
		start := time.Now()
		for pulse.Beating(dir) && time.Since(start) < time.Hour {
			time.Sleep(time.Second)
		}
		if time.Since(start) != 90*time.Second {
			t.Errorf("it counted as alive for %v", time.Since(start))
		}
	})
}
