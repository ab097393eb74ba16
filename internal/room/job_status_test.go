package room

import "testing"

func TestACommandEndsWithZeroOnlyIfItsJobEndedWell(t *testing.T) {
	for _, c := range []struct {
		state JobState
		code  *int
		want  int
	}{
		{Succeeded, new(0), 0},
		{Succeeded, nil, 0},
		{Stopped, new(0), 0},
		{Stopped, new(5), 5},
		{Failed, new(255), 255},
		{Failed, new(256), 1},
		{Failed, new(-1), 1},
		{Cancelled, new(0), 1},
		{Interrupted, nil, 1},
	} {
		if got := (Job{State: c.state, ExitCode: c.code}).CommandExitCode(); got != c.want {
			t.Errorf("a job that is %s gives %d, want %d", c.state, got, c.want)
		}
	}
}
