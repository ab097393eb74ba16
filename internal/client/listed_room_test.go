package client_test

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
)

func TestJobsAsksNoStrangerBesideAVerifiedWorkerEvenWithVerificationOff(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	r.AddStranger(t, "stranger")
	r.Client.Verify = client.VerifyOff
	var asked, skipped []string
	connect := func(opts client.Options) (*client.Client, error) {
		asked = append(asked, opts.Worker)
		return client.Connect(t.Context(), opts)
	}
	_, err := client.RoomJobs(t.Context(), r.Client, connect, func(err error) { skipped = append(skipped, err.Error()) })
	if err != nil || strings.Join(asked, ",") != "gpu1" || len(skipped) != 1 || !strings.Contains(skipped[0], "stranger") {
		t.Errorf("asked %q, skipped %q, and got %v; want only gpu1 asked, and the stranger named", asked, skipped, err)
	}
}
