package client_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

func allowShell(o *worker.Options) { o.Jobs.Allow = []string{"sh"} }

func shell(script string) room.JobSpec {
	return room.JobSpec{Kind: room.JobRun, Argv: []string{"sh", "-c", script}}
}

// cutConn breaks instead of delivering the frame that cut picks.
type cutConn struct {
	room.Conn
	cut func(frame []byte) bool
}

func (c cutConn) Recv(ctx context.Context) ([]byte, bool, error) {
	frame, text, err := c.Conn.Recv(ctx)
	if err == nil && c.cut(frame) {
		return nil, false, os.ErrClosed
	}
	return frame, text, err
}

func connectCutting(t *testing.T, r *roomtest.Room, cut func([]byte) bool) *client.Client {
	c, err := client.ConnectWith(t.Context(), r.Client, func(ctx context.Context, o client.Options) (*client.Conn, error) {
		conn, err := client.Dial(ctx, o)
		if err == nil {
			conn.Conn = cutConn{conn.Conn, cut}
		}
		return conn, err
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func collect(into *bytes.Buffer) client.Follower {
	return client.Follower{Output: func(out room.Output) error {
		_, err := into.Write(out.Bytes())
		return err
	}}
}

func countTo(n int) string {
	var want bytes.Buffer
	for i := range n {
		fmt.Fprintln(&want, i+1)
	}
	return want.String()
}

func TestASubmitWhoseReplyIsLostRunsOnce(t *testing.T) {
	t.Parallel()
	for _, lost := range []string{"reply", "welcome"} {
		r := roomtest.Start(t, allowShell)
		var done atomic.Bool
		c := connectCutting(t, r, func(frame []byte) bool {
			return bytes.HasPrefix(frame, []byte(`{"type":"`+lost)) && !done.Swap(true)
		})
		var out bytes.Buffer
		job, err := c.Run(t.Context(), shell("echo ran; echo ran >>runs; exit 3"), collect(&out))
		runs, _ := os.ReadFile(filepath.Join(r.Dir, "runs"))
		if err != nil || !done.Load() || *job.ExitCode != 3 || out.String() != "ran\n" || string(runs) != "ran\n" {
			t.Fatalf("with the %s lost: %v, output %q, runs %q", lost, err, out.String(), runs)
		}
	}
}

// putText gives the worker a file named text.
func putText(t *testing.T, r *roomtest.Room, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(r.Dir, "text"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestOutputIsWholeAcrossBrokenLinks(t *testing.T) {
	t.Parallel()
	var frames atomic.Int64
	r, want := roomtest.Start(t, allowShell), countTo(500000)+"\xff\x00"
	putText(t, r, want)
	c := connectCutting(t, r, func([]byte) bool {
		n := frames.Add(1)
		return n == 5 || n == 20 || n == 50
	})
	var out bytes.Buffer
	job, err := c.Run(t.Context(), shell("cat text"), collect(&out))
	if err != nil || job.State != room.Succeeded || out.String() != want || frames.Load() < 50 {
		t.Fatalf("%v, %s, %d bytes in %d frames", err, job.State, out.Len(), frames.Load())
	}
}

func TestAStalledReaderBlocksNeitherTheJobNorOthers(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, allowShell)
	const size = 24 << 20 // more than the worker's buffer and the client's queue
	putText(t, r, strings.Repeat("\\rprogress\n", size/8)[:size])
	other, got := r.Connect(t, func(o *client.Options) { o.Quiet = true }), 0
	var id string
	_, err := r.Connect(t).Run(t.Context(), shell("cat text"), client.Follower{
		State: func(job room.Job) { id = job.ID },
		Output: func(out room.Output) error {
			if got == 0 {
				testenv.Eventually(t, "the job's end", func() bool {
					job, _ := other.Job(t.Context(), id)
					return job.State == room.Succeeded
				})
			}
			if out.Offset != int64(got) {
				return fmt.Errorf("got offset %d after %d bytes", out.Offset, got)
			}
			got += len(out.Bytes())
			return nil
		},
	})
	if err != nil || got != size {
		t.Fatalf("%v after %d bytes", err, got)
	}
}
