package client_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
)

func TestJobsAsksAStrangerBesideAVerifiedWorkerOnlyWhereTheUserExpectsOne(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	r.AddStranger(t, "stranger")
	for name, c := range map[string]struct {
		verify client.Verify
		python bool
		want   string
	}{
		"by default":                 {client.VerifyAuto, false, "gpu1"},
		"with verification off":      {client.VerifyOff, false, "gpu1,stranger"},
		"in a room of Python's tool": {client.VerifyAuto, true, "gpu1,stranger"},
		"when it is required there":  {client.VerifyRequire, true, "gpu1"},
	} {
		opts := r.Client
		opts.Verify = c.verify
		opts.PythonWorkers = c.python
		var asked, skipped []string
		connect := func(opts client.Options) (*client.Client, error) {
			asked = append(asked, opts.Worker)
			return client.Connect(t.Context(), opts)
		}
		_, err := client.RoomJobs(t.Context(), opts, connect, func(err error) { skipped = append(skipped, err.Error()) })
		slices.Sort(asked)
		if err != nil || strings.Join(asked, ",") != c.want || len(asked)+len(skipped) != 2 {
			t.Errorf("%s: asked %q, skipped %q, and got %v; want %s asked, and any other named", name, asked, skipped, err, c.want)
		}
	}
}
