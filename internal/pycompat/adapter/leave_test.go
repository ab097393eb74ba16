package adapter

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

func TestAnInterruptionCancelsTheJob(t *testing.T) {
	const accepted = "> JOB_ACCEPTED::job_1\n< JOB_CANCEL\n"
	for name, tc := range map[string]struct{ transcript, hint string }{
		"at the second asking": {
			accepted + "< JOB_CANCEL\n> JOB_FAILED::{}\n> INFERENCE_SKIPPED::{}",
			"job job_1 was cancelled",
		},
		"too late": {
			accepted + "> JOB_COMPLETE::{}\n> JOB_COMPLETE::{}\n> INFERENCE_SKIPPED::{}",
			"job job_1 has ended: succeeded",
		},
		"unheeded": {accepted, "may still be running"},
		"rejected": {"> JOB_REJECTED::x::{}", ""},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, p := adaptedClient(t)
				ctx, interrupt := context.WithCancel(t.Context())
				left := make(chan error)
				go func() {
					_, err := c.Run(ctx, twoModels, client.Follower{})
					left <- Leave(c, err)
				}()
				// The client does not know the job's id yet.
				p.Expect("JOB_SUBMIT::…")
				interrupt()
				interrupted := time.Now()
				synctest.Wait()
				p.Play(tc.transcript)
				err := <-left
				if name == "unheeded" && time.Since(interrupted) != 20*time.Second {
					t.Errorf("it gave up after %v", time.Since(interrupted))
				}
				hints := strings.Join(fault.HintsOf(err), "\n")
				if !errors.Is(err, context.Canceled) || !strings.Contains(hints, tc.hint) || (hints == "") != (tc.hint == "") {
					t.Errorf("got %v, with the hints %q", err, hints)
				}
			})
		})
	}
}

func TestALostConnectionLeavesTheJobAndSaysSo(t *testing.T) {
	c, p := adaptedClient(t)
	left := make(chan error)
	go func() {
		_, err := c.Run(t.Context(), twoModels, client.Follower{})
		left <- Leave(c, err)
	}()
	p.Play("< JOB_SUBMIT::…\n> JOB_ACCEPTED::job_1")
	_ = p.Conn.Close()
	if err := <-left; !errors.Is(err, client.ErrLost) ||
		!strings.Contains(strings.Join(fault.HintsOf(err), ""), "may still be running") {
		t.Errorf("got %v", err)
	}
}
