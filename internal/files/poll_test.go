package files

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestPollsBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		for i := range 20 {
			write(t, filepath.Join(dir, fmt.Sprint(i), "a.yaml"), "one")
		}
		s := share(t, dir)
		var p poller
		var pauses, searches []int
		for second := 0; len(pauses) < 7; second += int(p.pause.Seconds()) {
			if len(pauses) == 6 {
				write(t, filepath.Join(dir, "0", "a.yaml"), "longer")
			}
			if len(p.poll(s)) > 0 {
				searches = append(searches, second)
			}
			pauses = append(pauses, int(p.pause.Seconds()))
			time.Sleep(p.pause)
		}
		if want := []int{1, 2, 4, 8, 16, 16, 1}; !slices.Equal(pauses, want) {
			t.Errorf("the pauses are %v seconds, want %v", pauses, want)
		}
		if want := []int{0, 31}; !slices.Equal(searches, want) {
			t.Errorf("20 folders were searched at %v seconds, want %v", searches, want)
		}
	})
}
