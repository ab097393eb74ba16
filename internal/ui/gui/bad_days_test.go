package gui

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestCancelDuringInference(t *testing.T) {
	t.Setenv("STAND_IN_HOLD", "true")
	o := newLaptop(t).open()
	o.wantExit(o.train("first", "hold: false", "null").Process, 0)
	inference := o.python("bin/sleap", "predict", "--gui", "--data_path", "labels.slp", "--model_paths", "models/first",
		"-o", "predictions/out.slp")
	id := inference.Await(t, running)
	inference.Await(t, "n_processed")
	inference.Kill()
	o.awaitState(id, room.Cancelled)
	o.await(&o.news, "job "+id+" is cancelled")
	if o.has("predictions/out.slp") {
		t.Error("a cancelled inference left predictions")
	}
}

func TestWhoeverTakesThePortLaterIsNotBelieved(t *testing.T) {
	t.Parallel()
	o := newLaptop(t).open()
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer func() { _ = listener.Close() }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = fmt.Fprint(conn, strings.Repeat(`{"exit": 0}`+"\n", 2))
			t.Cleanup(func() { _ = conn.Close() })
		}
	}()
	o.Env = append(o.Env, fmt.Sprintf("SLEAP_RTC_GUI=%d token proof", listener.Addr().(*net.TCPAddr).Port))
	late := o.train("late", "", "null")
	o.wantExit(late.Process, 1)
	late.Await(t, "sleap-rtc gui has ended")
}

func TestTheStandInIsOnlyForASleapWithoutSleapNN(t *testing.T) {
	t.Parallel()
	for _, installed := range []bool{false, true} {
		l := newLaptop(t)
		if installed {
			l.write("site/sleap_nn/__init__.py", "")
		}
		if env := l.open().Env; slices.ContainsFunc(env, func(e string) bool { return strings.Contains(e, "stand_in") }) == installed {
			t.Errorf("with sleap-nn installed = %v, SLEAP has %q", installed, env)
		}
	}
}

func TestHintsNameWhatTheWindowHas(t *testing.T) {
	for hint, want := range map[string]string{
		"give --prefix-map OLD NEW, or export a .pkg.slp": "choose it with Replace Videos in the File menu, or export",
		"go on from its checkpoint with --resume":         "`sleap-rtc retry --fetch models job_1`",
		"start the worker with --sleap-nn PATH":           "start the worker with --sleap-nn PATH",
	} {
		got := strings.Join(explain(failureOf(room.Job{ID: "job_1", State: room.Failed, Hint: hint})), "\n")
		if !strings.Contains(got, want) {
			t.Errorf("the hint %q is shown as %q, want %q", hint, got, want)
		}
	}
}
