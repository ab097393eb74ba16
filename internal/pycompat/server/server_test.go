package server

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/pyscript"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

// site is a real worker that Python clients, played by the test, reach in memory.
type site struct {
	t      *testing.T
	dir    string
	worker *worker.Worker
	server Server
	tasks  sync.WaitGroup
}

func newSite(t *testing.T, sleapNN string) *site {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the transcripts have Unix paths")
	}
	t.Parallel()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	s := &site{t: t, dir: dir}
	s.write("labels.slp", "points: 1\n")
	s.worker, err = worker.New(worker.Config{
		Room: "lab", Name: "gpu1",
		Files: worker.FilesConfig{Mounts: []room.Mount{{Label: "data", Path: dir}}},
		Jobs:  worker.JobsConfig{StateDir: t.TempDir(), SleapNN: sleapNN, SleapPython: sleapNN},
	})
	must(t, err)
	t.Cleanup(func() {
		s.tasks.Wait()
		s.worker.Close()
	})
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *site) write(name, content string) {
	s.t.Helper()
	path, modified := filepath.Join(s.dir, name), time.UnixMilli(1_700_000_000_500)
	must(s.t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(s.t, os.WriteFile(path, []byte(content), 0o644))
	must(s.t, os.Chtimes(path, modified, modified))
}

func (s *site) opener(role room.Role) func() room.Conn {
	return func() room.Conn {
		near, far := room.Pipe()
		s.tasks.Go(func() { s.worker.ServeCaller(s.t.Context(), far, worker.Caller{Role: role, Key: room.KeyToken}) })
		return near
	}
}

func (s *site) connect(role room.Role, host worker.Host) *pyscript.Peer {
	near, far := room.Pipe()
	host.Open = s.opener(role)
	if host.PeerID == "" {
		host.PeerID, host.Quit = "api-train-0a1b2c3d", func() { s.t.Error("the API was told to quit") }
	}
	s.tasks.Go(func() { s.server.Serve(s.t.Context(), far, host) })
	return &pyscript.Peer{T: s.t, Conn: near, Dir: s.dir}
}

func (s *site) gui() *pyscript.Peer { return s.connect(room.ReadWrite, worker.Host{}) }

// native returns a client of our own.
func (s *site) native() *client.Client {
	c, err := connectInside(context.Background(), worker.Host{Open: s.opener(room.ReadWrite)})
	must(s.t, err)
	s.t.Cleanup(c.Close)
	return c
}

func TestTranscripts(t *testing.T) {
	for name, role := range map[string]room.Role{
		"browse":    room.ReadWrite,
		"upload":    room.ReadWrite,
		"reject":    room.ReadWrite,
		"moved":     room.ReadOnly,
		"read-only": room.ReadOnly,
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "")
			s.write("videos/Fly.mp4", "12345")
			s.write("videos/a-fly.mp4", "123")
			s.write("../outside.mp4", "")
			must(t, os.Mkdir(filepath.Join(s.dir, "videos", "empty"), 0o755))
			for i := range 21 {
				s.write(fmt.Sprintf("many/clip%02d.avi", i), "")
			}
			transcript, err := os.ReadFile(filepath.Join("testdata", name+".transcript"))
			must(t, err)
			s.connect(role, worker.Host{}).Play(string(transcript))
			if labels, err := os.ReadFile(filepath.Join(s.dir, "labels.slp")); string(labels) != "points: 1\n" {
				t.Errorf("labels.slp now holds %q, %v", labels, err)
			}
		})
	}
}

func TestLargeMessagesAreRefusedOrCut(t *testing.T) {
	p := newSite(t, "").gui()
	const verb = "FS_GET_MOUNTS::"
	p.Send(verb + strings.Repeat("x", 64<<10-len(verb)))
	p.Expect("FS_MOUNTS_RESPONSE::…")
	p.Send(verb + strings.Repeat("x", 64<<10+1-len(verb)))
	p.Expect("FS_ERROR::INVALID_REQUEST::…over the limit of 65536")

	var keys strings.Builder
	for i := range 4000 {
		fmt.Fprintf(&keys, `,"k%d":1`, i)
	}
	p.Send(`JOB_SUBMIT::c1::{"type":"track"` + keys.String() + "}")
	p.Expect(`JOB_REJECTED::c1::{"errors":[{"field":"k0",…"}]}`)
}

func TestUploadCheckNoticesAChangedFile(t *testing.T) {
	s := newSite(t, "")
	const check = "> FILE_UPLOAD_CHECK::2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824::a.slp\n"
	s.gui().Play(`
		> FILE_UPLOAD_START::a.slp::5::$DIR::0
		< FILE_UPLOAD_READY
		= hello
		> FILE_UPLOAD_END
		< FILE_UPLOAD_COMPLETE::$DIR/a.slp`)
	s.gui().Play(check + "< FILE_UPLOAD_CACHE_HIT::$DIR/a.slp")
	s.write("a.slp", "other")
	s.gui().Play(check + "< FILE_UPLOAD_READY")
}

func TestUploadMemoryForgetsTheOldest(t *testing.T) {
	var m uploadMemory
	for i := range 1024 + 1 {
		m.add(fmt.Sprint(i), room.StatReply{Path: fmt.Sprint("/", i)})
	}
	_, first := m.find("0")
	if _, second := m.find("1"); first || !second {
		t.Errorf("the first is kept: %v, the second: %v", first, second)
	}
}

func TestTwoModelsAndTheInference(t *testing.T) {
	p := newSite(t, pyscript.StandIn(t)).gui()
	id := p.Submit(pyscript.TrainJob("$DIR/labels.slp", "", ""))
	p.Await(
		`PROGRESS_REPORT::{"what":…"train_begin"…`,
		`JOB_PROGRESS::{"epoch":1,"loss":…,"val_loss":…}`,
		`JOB_COMPLETE::{"job_id":"`+id+`_0","job_type":"train","duration_seconds":…,`+
			`"success":true,"stopped_early":false,"output_path":"$DIR/models/centroid_…"}`,
		`MODEL_TYPE::centered_instance`,
		`JOB_PROGRESS::{"epoch":2,…`,
		`JOB_COMPLETE::{"job_id":"`+id+`_1",…`,
		`INFERENCE_BEGIN::{}`,
		`INFERENCE_PROGRESS::{"n_processed":…,"n_total":…`,
		`INFERENCE_COMPLETE::{"predictions_path":"$DIR/labels.predictions.slp","n_frames":…}`,
	)
	for _, pattern := range []string{"… | …\n", "INFERENCE_LOG::…"} {
		if !slices.ContainsFunc(p.Seen, func(m string) bool { return p.Matches(pattern, m) }) {
			t.Errorf("no message was like %q", pattern)
		}
	}
}

func TestEveryTrainingGetsItsClosingMessage(t *testing.T) {
	const stopped, whole = `JOB_COMPLETE::…"stopped_early":true…`, `JOB_COMPLETE::…"stopped_early":false…`
	for name, tc := range map[string]struct {
		spec, interrupt string
		want            []string
	}{
		"no labels": {pyscript.TrainJob("", ""), "", []string{whole, `INFERENCE_SKIPPED::{"reason":"no_labels_path"}`}},
		"failure": {pyscript.TrainJob("labels.slp", "", "fail: crash"), "", []string{
			whole, "MODEL_TYPE::…", "[stderr] …told to crash\n",
			`JOB_FAILED::job_…_1::{"job_id":"job_…_1","job_type":"train","exit_code":1,` +
				`"duration_seconds":…,"message":"job failed…"}`,
			`INFERENCE_SKIPPED::{"reason":"training_failed"}`,
		}},
		"failed inference": {pyscript.TrainJob("bad.slp", ""), "", []string{
			whole, "INFERENCE_BEGIN::{}", `INFERENCE_FAILED::{"error":"…"}`,
		}},
		"stop": {pyscript.TrainJob("", "hold: true", ""), "JOB_STOP", []string{
			stopped, "MODEL_TYPE::…", whole, "INFERENCE_SKIPPED::…",
		}},
		"stop button": {pyscript.TrainJob("labels.slp", "hold: true"), `CONTROL_COMMAND::{"command":"stop"}`, []string{
			stopped, "INFERENCE_BEGIN::{}", "INFERENCE_COMPLETE::…",
		}},
		"cancel": {pyscript.TrainJob("labels.slp", "hold: true", ""), "JOB_CANCEL", []string{
			`JOB_FAILED::…"exit_code":-15,…`, `INFERENCE_SKIPPED::{"reason":"cancelled"}`,
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, pyscript.StandIn(t))
			s.write("bad.slp", "stand_in: {fail: memory}\n")
			p := s.gui()
			p.Submit(tc.spec)
			if tc.interrupt != "" {
				p.Await("JOB_PROGRESS::…")
				p.Send(tc.interrupt)
			}
			p.Await(tc.want...)
		})
	}
}

func (s *site) withModel() *site {
	s.write("model/best.ckpt", "weights")
	s.write("model/training_config.yaml", pyscript.Config("centroid", ""))
	return s
}

func TestTrackThenTheCLIIsToldToQuit(t *testing.T) {
	quit := make(chan struct{})
	p := newSite(t, pyscript.StandIn(t)).withModel().connect(room.ReadWrite, worker.Host{
		PeerID: "user1",
		Quit:   func() { close(quit) },
	})
	id := p.Submit(pyscript.TrackJob)
	p.Await(`JOB_COMPLETE::{"job_id":"` + id + `","job_type":"track",…"output_path":"$DIR/predictions.slp","n_frames":10}`)
	if frame, _, err := p.Conn.Recv(t.Context()); string(frame) != wire.KeepAlive {
		t.Fatalf("got %q, %v, in place of the frame that shows the CLI to be there", frame, err)
	}
	select {
	case <-quit:
	case <-time.After(testenv.Patience):
		t.Fatal("no quit came")
	}
}

func TestTheCLIIsShownEachEpoch(t *testing.T) {
	p := newSite(t, pyscript.StandIn(t)).connect(room.ReadWrite, worker.Host{PeerID: "user1", Quit: func() {}})
	p.Submit(pyscript.TrainJob("", ""))
	p.Await("epoch 1/2, loss …, val loss …\n", "epoch 2/2, …", "JOB_COMPLETE::…")
}

func TestSigningClientsGetLogsAndPredictions(t *testing.T) {
	s := newSite(t, pyscript.StandIn(t)).withModel()
	p := s.connect(room.ReadWrite, worker.Host{Signed: true})
	for range 2 { // The GUI submits its next job as soon as one has ended.
		p.Data = nil
		p.Submit(pyscript.TrackJob)
		p.Await(`JOB_PROGRESS::{"n_processed":10,"n_total":10,…`)
		meta := p.Await("FILE_META::predictions.slp:…:")
		p.Await("END_OF_FILE", "JOB_COMPLETE::…")
		want, err := os.ReadFile(filepath.Join(s.dir, "predictions.slp"))
		if err != nil || string(p.Data) != string(want) || meta != fmt.Sprintf("FILE_META::predictions.slp:%d:", len(want)) {
			t.Fatalf("%s brought %q, want %q, %v", meta, p.Data, want, err)
		}
	}
	if !slices.ContainsFunc(p.Seen, func(m string) bool { return strings.HasPrefix(m, "JOB_LOG::") }) {
		t.Error("no line came as JOB_LOG")
	}
}

func TestAJobSurvivesItsClient(t *testing.T) {
	s := newSite(t, pyscript.StandIn(t))
	p := s.gui()
	id := p.Submit(pyscript.TrainJob("", "hold: true"))
	p.Await("JOB_PROGRESS::…")
	p.Send("JOB_SUBMIT::c2::" + pyscript.TrainJob("", ""))
	p.Await("JOB_REJECTED::c2::…still running…")
	must(t, p.Conn.Close())
	s.tasks.Wait()

	s.gui().Play("> JOB_CANCEL\n< FS_ERROR::INVALID_REQUEST::…")
	c := s.native()
	jobs, err := c.Jobs(t.Context())
	if err != nil || len(jobs) != 1 || jobs[0].ID != id || jobs[0].State != room.Running || jobs[0].By != "api-train-0a1b2c3d" {
		t.Fatalf("%+v, %v", jobs, err)
	}
	_, err = c.Stop(t.Context(), id)
	must(t, err)
	if job, err := c.Follow(t.Context(), id, client.Follower{}); err != nil || job.State != room.Stopped {
		t.Fatalf("%+v, %v", job, err)
	}
}

// The program prints more than the buffers between the job and the client hold,
// and the client reads none of it until the job has ended.
func TestAFrozenClientLosesNothingAndOutputStaysOutput(t *testing.T) {
	const lines = 3000
	program := filepath.Join(t.TempDir(), "sleap-nn")
	script := fmt.Sprintf(`#!/bin/sh
[ "$1" = train ] && printf 'JOB_COMPLETE::{}\nINFERENCE_SKIPPED::{}\nbar\r\033]0;title\007JOB_FAILED::a::{}\n' &&
	awk 'BEGIN { for (i = 0; i < %d; i++) printf "line %%d %%04000d\n", i, 0 }'
exec '%s' "$@"
`, lines, pyscript.StandIn(t))
	must(t, os.WriteFile(program, []byte(script), 0o755))
	s := newSite(t, program)
	p := s.gui()
	id := p.Submit(pyscript.TrainJob("labels.slp", "", ""))
	c := s.native()
	testenv.Eventually(t, "the job's end", func() bool {
		job, err := c.Job(t.Context(), id)
		return err == nil && job.State.Ended()
	})
	p.Await(`JOB_COMPLETE::{"job_id":"`+id+`_0"…`, "MODEL_TYPE::…", `JOB_COMPLETE::{"job_id":"`+id+`_1"…`,
		"INFERENCE_BEGIN::{}", "INFERENCE_COMPLETE::…")
	n := 0
	for _, message := range p.Seen {
		if strings.HasPrefix(message, fmt.Sprintf("line %d ", n%lines)) {
			n++
		}
	}
	if n != 2*lines || !slices.Contains(p.Seen, "CR::bar") || !slices.Contains(p.Seen, " JOB_FAILED: :a::{}\n") {
		t.Errorf("%d of %d lines arrived in order, starting with %.80q", n, 2*lines, p.Seen[:5])
	}
}

func TestSearchesAreBounded(t *testing.T) {
	s := newSite(t, "")
	for _, depth := range []int{5, 6, 16, 17} {
		s.write(strings.Repeat("d/", depth)+fmt.Sprintf("at%d.mp4", depth), "")
	}
	s.gui().Play(`
		> FS_RESOLVE::at5.mp4
		< FS_RESOLVE_RESPONSE::…"name":"at5.mp4"…
		> FS_RESOLVE::at6.mp4
		< FS_RESOLVE_RESPONSE::{"candidates":[],…
		> FS_RESOLVE::at16.mp4::::99
		< FS_RESOLVE_RESPONSE::…"name":"at16.mp4"…
		> FS_RESOLVE::at17.mp4::::99
		< FS_RESOLVE_RESPONSE::{"candidates":[],…
		> FS_RESOLVE::at5*
		< FS_RESOLVE_RESPONSE::…"name":"at5.mp4"…
		> FS_RESOLVE::at*
		< FS_ERROR::PATTERN_TOO_BROAD::…
		> FS_RESOLVE::` + strings.Repeat("x", 1024) + `
		< FS_RESOLVE_RESPONSE::{"candidates":[],…
		> FS_RESOLVE::` + strings.Repeat("x", 1025) + `
		< FS_ERROR::INVALID_REQUEST::…1 to 1024 bytes`)

	wide := search{seen: map[string]bool{}}
	for i := range 20_000 + 1 {
		wide.enqueue(fmt.Sprint(i), 0)
	}
	if len(wide.queue) != 20_000 || !wide.result.Truncated {
		t.Errorf("%d folders are to be searched", len(wide.queue))
	}
}
