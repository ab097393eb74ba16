package gui

import (
	"crypto/rand"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestARoundOfTrainingAndInference(t *testing.T) {
	t.Parallel()
	o := newLaptop(t).open()
	// The worker has a run of this name already, so its own is called first-1.
	must(t, os.MkdirAll(filepath.Join(o.room.Dir, "models", "first"), 0o755))
	tr := o.train("first", "hold: true", "null")
	o.await(&tr.losses, `"event":"batch_end","epoch":0,"batch":2,"logs":{}}\n`+
		`{"what":"centroid","event":"epoch_end","epoch":0,"batch":0,"logs":{"train/loss":0.5,"val/loss":0.75}}`)
	testenv.Eventually(t, "a preview", func() bool { return o.has("models/first/viz/validation.0001.png") })
	o.await(&tr.losses, `"event":"epoch_end","epoch":0,"batch":0,"logs":{}}`)
	tr.stopEarly(t)
	o.wantExit(tr.Process, 0)
	o.awaitState(tr.Await(t, running), room.Stopped)
	o.await(&o.news, `"status":"sleap-rtc: job \S+ is done`)

	config := o.read("models/first/training_config.yaml")
	if initial := o.read("models/first/initial_config.yaml"); initial != config {
		t.Errorf("SLEAP's picker may take the other config, which differs:\n%s", initial)
	}
	for _, want := range []string{
		"publish_port: null", "controller_port: null", "enable_progress_bar: true", "save_last: false",
		"run_name: first\n", "ckpt_dir: " + o.dir,
	} {
		if !strings.Contains(config, want) {
			t.Errorf("SLEAP's next config would lack %q:\n%s", want, config)
		}
	}
	if models, _ := os.ReadDir(filepath.Join(o.dir, "models")); len(models) != 1 || o.has("models/first/viz") {
		t.Errorf("want the model alone, without previews; there are %v", models)
	}

	inference := o.python("bin/sleap", "predict", "--gui", "--data_path", "labels.slp", "--video_index", "0", "--frames", "0,-29",
		"--model_paths", "models/first", "-o", "predictions/out.slp", "--tracking", "--tracking_window_size", "3")
	o.wantExit(inference, 0)
	inference.Await(t, `(?m)^{"eta":0,"n_processed":30,"n_total":30,"rate":35.2}$`)
	for _, want := range []string{`"--frames":["0-29"]`, `"--tracking_window_size":["3"]`, `models/first-1"`} {
		if seen := o.read("predictions/out.slp"); !strings.Contains(seen, want) {
			t.Errorf("sleap-nn did not get %s: %s", want, seen)
		}
	}

	tuning := o.train("second", "", filepath.Join(o.dir, "models/first/best.ckpt"))
	o.wantExit(tuning.Process, 0)
	if said := inference.Stdout.String() + tuning.Stdout.String(); strings.Contains(said, "uploaded") {
		t.Errorf("the worker was sent what it had:\n%s", said)
	}
	must(t, o.end(syscall.SIGHUP))
	if left, _ := os.ReadDir(recordsDir(o.opts.StateDir)); len(left) > 0 {
		t.Errorf("records are left: %v", left)
	}
}

func TestASecondRoundSendsWhatChanged(t *testing.T) {
	t.Parallel()
	o := newLaptop(t).open()
	bulk := make([]byte, 8<<20)
	_, _ = rand.Read(bulk)
	o.write("labels.slp", o.read("labels.slp")+string(bulk))
	o.wantExit(o.train("first", "", "null").Process, 0)
	o.write("labels.slp", o.read("labels.slp")+"more labels")
	second := o.train("second", "", "null")
	o.wantExit(second.Process, 0)
	second.Await(t, `uploaded labels.slp to \S+; only [\d.]+ k?B of it had to be sent`)
}

func TestCancelAndStopWhileWaiting(t *testing.T) {
	t.Parallel()
	o := newLaptop(t).open()
	first := o.train("first", "hold: true", "null")
	id := first.Await(t, running)
	second := o.train("second", "hold: true", "null")
	o.await(&o.news, `is waiting on worker gpu1: number 1 in the queue, waiting for`)
	second.stopEarly(t)
	first.Kill()
	o.awaitState(id, room.Cancelled)
	o.wantExit(second.Process, 0)
	if o.has("models/first") || !o.has("models/second/best.ckpt") {
		t.Error("want nothing of the cancelled run, and a model of the one that was stopped before it began")
	}

	// SLEAP is closed right after Cancel.
	third := o.train("third", "hold: true", "null")
	id = third.Await(t, running)
	third.Kill()
	testenv.Eventually(t, "the end of the previews", func() bool { return !o.has("models/third") })
	time.Sleep(cancelGrace / 4)
	must(t, o.end(syscall.SIGHUP))
	o.awaitState(id, room.Cancelled)
}

func TestAJobOutlivesSleapAndTheLauncher(t *testing.T) {
	t.Parallel()
	for name, disaster := range map[string]func(*opened, *training){
		"crash": func(o *opened, _ *training) {
			if err := o.end(syscall.SIGKILL); err == nil {
				o.Error("the crash was not reported")
			}
		},
		"quit": func(o *opened, _ *training) { must(o, o.end(syscall.SIGHUP)) },
		"logout": func(o *opened, tr *training) {
			tr.Signal(syscall.SIGTERM)
			o.interrupt()
			_ = o.wait()
			late := o.train("late", "", "null")
			o.wantExit(late.Process, 1)
			late.Await(o, "sleap-rtc gui has ended")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newLaptop(t)
			o := l.open()
			tr := o.train("first", "until: "+filepath.Join(l.dir, "enough"), "null")
			id := tr.Await(t, running)
			disaster(o, tr)
			l.await(l.said, "job "+id+" goes on")

			o = l.open()
			l.await(&o.news, `"notice":"Job `+id+" went on")
			l.write("enough", "")
			l.await(&o.news, `"notice":"The model has arrived.*the second is missing`)
			l.awaitState(id, room.Succeeded)
			if config := l.read("models/first/training_config.yaml"); !strings.Contains(config, "publish_port: null") {
				t.Errorf("the model has the worker's settings:\n%s", config)
			}
		})
	}
}

// leftJob returns the record of a job whose SLEAP has crashed.
func leftJob(l *laptop) *record {
	o := l.open()
	o.train("first", "hold: true", "null").Await(l, running)
	_ = o.end(syscall.SIGKILL)
	files, _ := filepath.Glob(filepath.Join(recordsDir(l.opts.StateDir), "*.json"))
	r, err := readRecord(files[0])
	must(l, err)
	return r
}

func TestACancelThatDidNotArriveIsRepeated(t *testing.T) {
	t.Parallel()
	l := newLaptop(t)
	r := leftJob(l)
	r.Cancelled = true
	must(t, r.save())
	l.open()
	l.awaitState(r.JobID, room.Cancelled)
}

func TestAJobOfAWorkerLongGoneIsForgotten(t *testing.T) {
	t.Parallel()
	l := newLaptop(t)
	r := leftJob(l)
	l.room.StopWorker()
	must(t, os.Chtimes(r.file, time.Time{}, time.Now().AddDate(0, 0, -staleDays-1)))
	l.await(&l.open().news, "giving up on job "+r.JobID)
	if _, err := os.Stat(r.file); err == nil {
		t.Error("the record is still there")
	}
}

func TestOnlyWholePicturesOfABoundedSizeAreFetched(t *testing.T) {
	t.Parallel()
	r, local := roomtest.Start(t), t.TempDir()
	const start, end = "\x89PNG", "IEND\xaeB`\x82"
	must(t, os.Mkdir(filepath.Join(r.Dir, previewDir), 0o755))
	for name, content := range map[string]string{
		"train.0.png": start + end,
		"train.1.png": start,
		"train.2.png": start + strings.Repeat(" ", maxPicture) + end,
		"other.png":   start + end,
	} {
		must(t, os.WriteFile(filepath.Join(r.Dir, previewDir, name), []byte(content), 0o644))
	}
	fetchPreviews(t.Context(), r.Connect(t), r.Dir, local)
	if got, _ := filepath.Glob(filepath.Join(local, previewDir, "*.png")); len(got) != 1 || filepath.Base(got[0]) != "train.0.png" {
		t.Errorf("fetched %v, want train.0.png alone", got)
	}
}

func TestFailuresReachTheWindow(t *testing.T) {
	t.Parallel()
	o := newLaptop(t).open()
	fails := func(p *testenv.Process, pattern string) {
		t.Helper()
		o.wantExit(p, 1)
		p.Await(t, "(?s)"+pattern)
		o.await(&o.news, `"notice":"error: .*`+pattern)
	}
	fails(o.train("large", "fail: memory", "null").Process, "out of memory.*hint: the GPU ran out")
	o.write("models/taken/best.ckpt", "weights")
	fails(o.train("taken", "", "null").Process, "there is a model in .*hint: give another run name")
	must(t, os.Remove(filepath.Join(o.dir, "clip.mp4")))
	fails(o.train("blind", "", "null").Process, "clip.mp4.* neither here nor on the worker")
	fails(o.python("-m", "sleap.cli", "train", "--profile", "p.yaml"), "does not know: train has other arguments")
	fails(o.python("bin/sleap", "track", "clip.mp4"), "does not know: it runs track")

	// A later SLEAP may train by a command line that says nothing.
	o.write("site/torch/__init__.py", "")
	o.write("site/torch/optim/__init__.py", "class Optimizer: pass\nclass Adam(Optimizer): pass")
	fails(o.python("-c", "import torch.optim; torch.optim.Adam()"), "stopped a training that was starting on this machine")

	for _, how := range []string{"[sys.executable, '-I', '-m', 'later', 'train']", "['sleap-nn-train'], env={}"} {
		fails(o.python("-c", "import subprocess, sys; subprocess.run("+how+")"), "stopped a training that was starting")
	}

	o.room.StopWorker()
	fails(o.train("alone", "", "null").Process, "no worker.*hint: ")
}

func TestAWorkerThatComesBackIsFoundAgain(t *testing.T) {
	t.Parallel()
	o := newLaptop(t).open()
	tr := o.train("first", "hold: true", "null")
	o.await(&tr.losses, `"epoch":2`)
	o.room.StopWorker()
	roomtest.Worker(t, o.room.Worker)
	o.wantExit(tr.Process, 1)
	tr.Await(t, `error: job \S+ interrupted`)
	if n := strings.Count(tr.Stdout.String(), "Epoch 0 done"); n != 1 {
		t.Errorf("a line of the job was shown %d times", n)
	}
}

func TestSleapIsLookedAtBeforeItOpens(t *testing.T) {
	l := newLaptop(t)
	l.installSleap("9.0", "")
	o := l.open()
	l.await(&o.news, `"notice":"warning: sleap-rtc was tested with SLEAP `+regexp.QuoteMeta(TestedSleap)+`, and this is 9.0`)
	if !slices.Contains(o.Env, "OWN_SITECUSTOMIZE=ran") {
		t.Errorf("want the user's sitecustomize run, in %q", o.Env)
	}

	l.installSleap(TestedSleap, "-E")
	if err := Run(t.Context(), l.opts); err == nil || !strings.Contains(err.Error(), "would train on this machine") {
		t.Errorf("a SLEAP that ignores PYTHONPATH: %v", err)
	}
	defer func(before time.Duration) { probeTimeout = before }(probeTimeout)
	probeTimeout = 50 * time.Millisecond
	l.opts.Program = l.write("hangs", "#!/bin/sh\nexec sleep 600")
	if err := Run(t.Context(), l.opts); err == nil || !strings.Contains(err.Error(), "does not start") {
		t.Errorf("a SLEAP that hangs: %v", err)
	}
}

func TestOnlySleapIsAnswered(t *testing.T) {
	t.Parallel()
	o := newLaptop(t).open()
	answer := func(r request) string {
		conn, _ := o.dial()
		_ = json.NewEncoder(conn).Encode(r) // A refusal may come before the end.
		text, _ := io.ReadAll(conn)
		return string(text)
	}
	_, token := o.dial()
	if got := answer(request{Token: token}); !strings.Contains(got, "carryOn") {
		t.Errorf("SLEAP got %q", got)
	}
	if got := answer(request{Token: "guessed"}) + answer(request{Token: token, Dir: strings.Repeat("x", maxRequest)}); got != "" {
		t.Errorf("a stranger, or a request over the limit, got %q", got)
	}
	oldest, _ := o.dial()
	for range maxStrangers {
		o.dial()
	}
	if got := answer(request{Token: token}); !strings.Contains(got, "carryOn") {
		t.Errorf("among idle strangers SLEAP got %q", got)
	}
	_ = json.NewEncoder(oldest).Encode(request{Token: token}) // It has been closed.
	if got, _ := io.ReadAll(oldest); len(got) > 0 {
		t.Errorf("a connection over the limit got %q", got)
	}
}

func TestTheFirstRunGoesWhereTheModelIs(t *testing.T) {
	t.Parallel()
	l := newLaptop(t)
	o := l.open()
	o.wantExit(o.train("first", "", "null").Process, 0)
	must(t, o.end(syscall.SIGHUP))

	// By its name, this one would be chosen.
	other := l.room.Worker
	other.Name = "a"
	other.Files.Mounts = []room.Mount{{Label: "data", Path: t.TempDir()}}
	roomtest.Worker(t, other)
	testenv.Eventually(t, "both trainers", func() bool {
		workers, _ := client.Workers(t.Context(), l.room.Client)
		return len(workers) == 2 && workers[0].SleapNN != "" && workers[1].SleapNN != "" && workers[1].Status == "available"
	})
	o = l.open()
	inference := o.python("bin/sleap", "predict", "--data_path", "labels.slp", "--model_paths", "models/first", "-o", "out.slp")
	o.wantExit(inference, 0)
	inference.Await(t, "which files worker gpu1 needs")
}
