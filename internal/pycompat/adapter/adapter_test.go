package adapter

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/pyscript"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// adaptedClient returns our client, and the end of the Python worker that it
// talks to. In a transcript played there, ">" is what that worker sends.
func adaptedClient(t *testing.T) (*client.Client, *pyscript.Peer) {
	t.Helper()
	near, far := room.Pipe()
	peer := signaling.Peer{
		ID:       "py1",
		Metadata: signaling.Metadata{Properties: map[string]any{"gpu_model": "A40", "gpu_memory_mb": 46068.0}},
	}
	c, err := client.ConnectWith(t.Context(), client.Options{}, func(context.Context, client.Options) (*client.Conn, error) {
		return &client.Conn{Conn: Adapt(near, peer)}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	p := &pyscript.Peer{T: t, Conn: far}
	p.Play(`
		< FS_GET_INFO
		= KEEP_ALIVE
		> FS_INFO_RESPONSE::{"worker_id":"py1","working_dir":"/data-old","mounts":[{"path":"/data","label":"data"}]}`)
	return c, p
}

func TestAdapterDescribesAndBrowses(t *testing.T) {
	c, p := adaptedClient(t)
	if w, err := c.Welcome(t.Context()); err != nil || w.Worker.Name != "py1" || w.Worker.WorkingDir != "/data" ||
		w.Worker.GPUs[0].MemoryMB != 46068 {
		t.Fatalf("%+v, %v", w, err)
	}
	var found room.StatReply
	stat := func(path string) func() error {
		return func() error { return c.Call(t.Context(), room.TypeStat, room.PathRequest{Path: path}, &found) }
	}
	err := p.During(stat("v/b.mp4"), `
		< FS_LIST_DIR::/data/v/b.mp4::0
		> FS_ERROR::PATH_NOT_FOUND::not a directory
		< FS_LIST_DIR::/data/v::0
		> FS_LIST_RESPONSE::{"entries":[{"name":"a","type":"directory","size":0,"modified":1}],"total_count":2,"has_more":true}
		< FS_LIST_DIR::/data/v::1
		> FS_LIST_RESPONSE::{"path":"/data/v","entries":[{"name":"b.mp4","type":"file","size":7,"modified":1.5}],`+
		`"total_count":2,"has_more":false}`)
	if want := (room.StatReply{Path: "/data/v/b.mp4", Entry: room.Entry{Name: "b.mp4", Size: 7, Modified: 1500}}); err != nil ||
		found != want {
		t.Errorf("%+v, %v", found, err)
	}
	err = p.During(stat(`D:\x\..\y`), `
		< FS_LIST_DIR::D:/y::0
		> FS_ERROR::ACCESS_DENIED::outside the mounts`)
	if !room.HasCode(err, room.CodeNotAllowed) {
		t.Errorf("a path outside the mounts: %v", err)
	}
	if err := stat("a::1")(); !room.HasCode(err, room.CodeUnsupported) {
		t.Errorf("a path with the separator: %v", err)
	}
}

func TestAdapterRefusesWithTheReason(t *testing.T) {
	c, _ := adaptedClient(t)
	train := func(configs ...room.TrainConfig) room.JobSpec {
		return room.JobSpec{Kind: room.JobTrain, Train: &room.TrainSpec{Configs: configs}}
	}
	for _, tc := range []struct {
		frameType string
		request   any
		reason    string
	}{
		{room.TypeJobSubmit, room.JobSpec{Kind: room.JobRun, Argv: []string{"true"}}, "only train and track"},
		{room.TypeJobSubmit, train(room.TrainConfig{Path: "a"}, room.TrainConfig{Content: "b"}), "cannot mix configs"},
		{room.TypeJobSubmit, train(room.TrainConfig{Content: strings.Repeat("x", 64<<10)}), "Python tool's limit of 65536"},
		{room.TypeJobSubmit, room.JobSpec{Kind: room.JobTrack, Track: &room.TrackSpec{Tracking: true}}, "cannot take --tracking"},
		{room.TypeJobOutput, room.OutputRequest{JobID: "job_1"}, "reattach"},
		{room.TypeJobCancel, room.JobRequest{JobID: "job_1"}, "reattach"},
		{room.TypeJobList, nil, "no record"},
		{room.TypeFileEdit, room.FileEdit{Path: "notes.md"}, "no shared files"},
	} {
		if err := c.Call(t.Context(), tc.frameType, tc.request, nil); err == nil || !strings.Contains(err.Error(), tc.reason) {
			t.Errorf("%s: got %v, want %q", tc.frameType, err, tc.reason)
		}
	}
}

// followed is what our client makes of a job.
type followed struct {
	job      room.Job
	output   strings.Builder
	progress []string
}

func (f *followed) run(ctx context.Context, c *client.Client, spec room.JobSpec, onProgress func(id string)) func() error {
	return func() (err error) {
		f.job, err = c.Run(ctx, spec, client.Follower{
			State: func(job room.Job) { f.job = job },
			Output: func(out room.Output) error {
				_, err := fmt.Fprintf(&f.output, "%s|%s", out.Stream, out.Text)
				return err
			},
			Progress: func(p room.Progress) {
				f.progress = append(f.progress, fmt.Sprint(p.Model, " ", p.Event, " ", p.Epoch))
				if onProgress != nil {
					onProgress(f.job.ID)
				}
			},
		})
		return err
	}
}

var (
	twoModels = room.JobSpec{Kind: room.JobTrain, Train: &room.TrainSpec{
		Configs: []room.TrainConfig{
			{Path: "a.yaml", Model: "centroid"},
			{Path: "b.yaml", Model: "centered_instance"},
		}, Labels: "l.slp", MaxEpochs: new(2),
	}}
	tracking = room.JobSpec{
		Kind:  room.JobTrack,
		Track: &room.TrackSpec{DataPath: "v.mp4", ModelPaths: []string{"/m"}, Output: "out.slp"},
	}
)

func TestAdapterFollowsTwoModels(t *testing.T) {
	c, p := adaptedClient(t)
	var f followed
	err := p.During(f.run(t.Context(), c, twoModels, nil), `
		< JOB_SUBMIT::…::{"type":"train","config_paths":["/data/a.yaml","/data/b.yaml"],`+
		`"model_types":["centroid","centered_instance"],"labels_path":"/data/l.slp","max_epochs":2}
		> JOB_ACCEPTED::job_0a1b2c3d
		> JOB_FAILED::{} is only a line of output\n
		> CR::50%
		> [stderr] Warning\n
		> PROGRESS_REPORT::{"what":"","event":"epoch_end","logs":{"loss":0.5,"eval/oks":NaN},"epoch":0}
		> JOB_PROGRESS::{"epoch":1}
		> JOB_COMPLETE::{"job_id":"job_0a1b2c3d_0","success":true,"stopped_early":false}
		> MODEL_TYPE::centered_instance
		> PROGRESS_REPORT::{"what":"","event":"epoch_end","logs":{},"epoch":1}
		> JOB_COMPLETE::{"job_id":"job_0a1b2c3d_1","success":true,"stopped_early":false,"output_path":"/data/m2"}
		> INFERENCE_BEGIN::{}
		> INFERENCE_LOG::tracking
		> FILE_META::l.predictions.slp:3:
		= abc
		> END_OF_FILE
		> INFERENCE_COMPLETE::{"predictions_path":"/data/l.predictions.slp"}`)
	if err != nil || f.job.State != room.Succeeded || f.job.Steps[1].Result != "/data/m2" ||
		f.job.Steps[2].Result != "/data/l.predictions.slp" {
		t.Fatalf("%+v, %v", f.job, err)
	}
	const want = "stdout|JOB_FAILED::{} is only a line of output\nstdout|50%\rstderr|Warning\nstdout|tracking\n"
	if f.output.String() != want {
		t.Errorf("the output is %q", f.output.String())
	}
	if got := strings.Join(f.progress, ", "); got != "centroid epoch_end 0, centered_instance epoch_end 1" {
		t.Errorf("the progress is %s", got)
	}
	var again strings.Builder
	_, err = c.Logs(t.Context(), f.job.ID, client.Follower{Output: func(out room.Output) error {
		_, err := again.WriteString(out.Text)
		return err
	}})
	if err != nil || int64(again.Len()) != f.job.OutputSize {
		t.Errorf("reading the output again gave %q, %v", again.String(), err)
	}
}

func TestALaterModelIsFollowedByItsBar(t *testing.T) {
	c, p := adaptedClient(t)
	var f followed
	err := p.During(f.run(t.Context(), c, twoModels, nil), `
		< JOB_SUBMIT::…
		> JOB_ACCEPTED::job_1
		> PROGRESS_REPORT::{"event":"epoch_end","logs":{},"epoch":1}
		> JOB_COMPLETE::{}
		> JOB_PROGRESS::{"epoch":1,"loss":0.5}
		> JOB_COMPLETE::{}
		> INFERENCE_SKIPPED::{}`)
	if got := strings.Join(f.progress, ", "); err != nil || got != "centroid epoch_end 1, centered_instance batch_end 1" {
		t.Errorf("the progress is %s, with %v", got, err)
	}
}

func TestAdapterReadsEachEnding(t *testing.T) {
	for name, tc := range map[string]struct {
		spec         room.JobSpec
		request      string
		script, want string
	}{
		"two-part failure":   {tracking, "", `> JOB_FAILED::{"exit_code":3,"message":"a::b"}`, "failed 3 a::b"},
		"three-part failure": {tracking, "", `> JOB_FAILED::job_1::{"exit_code":-9,"message":"killed"}`, "failed 137 killed"},
		"v0.0.7 tracking":    {tracking, "", "> JOB_LOG::line\n> JOB_COMPLETE::{}", "succeeded 0 "},
		"stopped tracking":   {tracking, room.TypeJobStop, "< JOB_STOP\n" + `> JOB_COMPLETE::{"stopped_early":true}`, "stopped 0 "},
		"stopped training": {twoModels, room.TypeJobStop, `
			< CONTROL_COMMAND::{"command":"stop"}
			> JOB_COMPLETE::{"stopped_early":true}
			> JOB_COMPLETE::{}
			> INFERENCE_SKIPPED::{"reason":"no_checkpoint"}`, "stopped 0 "},
		"cancelled training": {twoModels, room.TypeJobCancel, `
			< JOB_CANCEL
			> JOB_FAILED::{"exit_code":-15,"message":"ended"}
			> INFERENCE_SKIPPED::{"reason":"cancelled"}`, "cancelled 143 ended"},
		"inference that nobody asked for": {twoModels, "", `
			> JOB_COMPLETE::{}
			> JOB_COMPLETE::{}
			> INFERENCE_BEGIN::{}
			> INFERENCE_FAILED::{}`, "succeeded 0 "},
		"no closing message": {twoModels, "", "> JOB_COMPLETE::{}\n> JOB_COMPLETE::{}", "succeeded 0 "},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, p := adaptedClient(t)
				var f followed
				start := "< JOB_SUBMIT::…\n> JOB_ACCEPTED::job_1\n" + `> JOB_PROGRESS::{"epoch":1}` + "\n"
				if tc.spec.Track != nil {
					start = "< FS_LIST_DIR::/data::0\n> FS_LIST_RESPONSE::{}\n" + start
				}
				err := p.During(f.run(t.Context(), c, tc.spec, func(id string) {
					if tc.request != "" {
						_ = c.Call(t.Context(), tc.request, room.JobRequest{JobID: id}, nil) // The transcript expects what it causes.
					}
				}), start+tc.script)
				if err != nil {
					t.Fatal(err)
				}
				if got := fmt.Sprint(f.job.State, " ", *f.job.ExitCode, " ", f.job.Reason); got != tc.want {
					t.Errorf("got %q, want %q", got, tc.want)
				}
				took := time.Duration(f.job.Ended-f.job.Started) * time.Millisecond
				if name == "no closing message" && took != time.Minute {
					t.Errorf("the job ended after %v", took)
				}
			})
		})
	}
}

func TestAdapterPassesOnARejection(t *testing.T) {
	c, p := adaptedClient(t)
	err := p.During(new(followed).run(t.Context(), c, tracking, nil), `
		< FS_LIST_DIR::/data::0
		> FS_LIST_RESPONSE::{}
		< JOB_SUBMIT::…::{"type":"track","data_path":"/data/v.mp4","model_paths":["/m"],"output_path":"/data/out.slp"}
		> JOB_REJECTED::x::{"errors":[{"field":"data_path","message":"not there","code":"PATH_NOT_FOUND","path":"/data/v.mp4"}]}`)
	var refusal *room.Error
	if !errors.As(err, &refusal) || len(refusal.Faults) != 1 || refusal.Faults[0].Code != room.CodeNotFound ||
		refusal.Faults[0].Message != "not there" {
		t.Fatalf("got %#v", err)
	}
}

func TestAdapterGivesUpOnASilentWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, p := adaptedClient(t)
		list := func() error { return c.Call(t.Context(), room.TypeList, room.ListRequest{}, nil) }
		if err := p.During(list, "< FS_LIST_DIR::/data::0"); err == nil ||
			!strings.Contains(err.Error(), "did not answer FS_LIST_DIR in 30s") {
			t.Errorf("got %v", err)
		}
		if frame, text, _ := p.Conn.Recv(t.Context()); text || string(frame) != wire.KeepAlive {
			t.Errorf("got %q in place of a keep-alive", frame)
		}
	})
}

func FuzzWorkerMessages(f *testing.F) {
	f.Add("JOB_COMPLETE::{}|MODEL_TYPE::x|JOB_FAILED::a::b|INFERENCE_BEGIN::{}|INFERENCE_COMPLETE::{}", true)
	f.Add(`PROGRESS_REPORT::{"event":"train_begin"}|CR::x|JOB_PROGRESS::{"epoch":-1}|INFERENCE_SKIPPED|JOB_COMPLETE`, false)
	f.Fuzz(func(t *testing.T, messages string, train bool) {
		spec, a := tracking, new(adapter)
		if train {
			spec = twoModels
		}
		ends := 0
		a.remote = newRemoteJob("job_1", spec, &a.mu, func(e room.Event) {
			if _, err := room.Encode(room.Header{}, e); err != nil || ends > 0 {
				t.Fatalf("%+v after %d ends: %v", e, ends, err)
			}
			if e.Job != nil && e.Job.State.Ended() {
				ends++
			}
		})
		defer a.remote.stopWaiting()
		for message := range strings.SplitSeq(messages[:min(len(messages), wire.MaxMessage)], "|") {
			a.hear(message)
		}
	})
}

func TestAdapterUploads(t *testing.T) {
	c, p := adaptedClient(t)
	upload := func(replace bool) func() error {
		return func() error {
			_, err := transfer.Upload(t.Context(), c, strings.NewReader(wire.KeepAlive),
				room.UploadOpen{Path: "a.slp", Size: 10, Replace: replace})
			return err
		}
	}
	const sent = "< FILE_UPLOAD_START::a.slp::10::/data::0\n> FILE_UPLOAD_READY\n< FILE_UPLOAD_END\n"
	if err := p.During(upload(true), sent+"> FILE_UPLOAD_COMPLETE::/data/a.slp"); err != nil || string(p.Data) != wire.KeepAlive {
		t.Errorf("%q arrived, with %v", p.Data, err)
	}
	for want, transcript := range map[string]string{
		"disk full": sent + "> FILE_UPLOAD_ERROR::disk full",
		"outside the mounts": "< FILE_UPLOAD_START::…\n> FILE_UPLOAD_ERROR::outside the mounts\n" +
			"< FS_LIST_DIR::/data::0\n> FS_ERROR::ACCESS_DENIED::",
	} {
		if err := p.During(upload(true), transcript); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	err := p.During(upload(false), `
		< FS_LIST_DIR::/data/a.slp::0
		> FS_ERROR::PATH_NOT_FOUND::not a directory
		< FS_LIST_DIR::/data::0
		> FS_LIST_RESPONSE::{"entries":[{"name":"a.slp","type":"file","size":10}]}`)
	if !room.HasCode(err, room.CodeExists) {
		t.Errorf("replacing a file unasked: %v", err)
	}
}

func TestAdapterBoundsTheSearchForAFile(t *testing.T) {
	c, p := adaptedClient(t)
	page := func(entries int) string {
		return "< FS_LIST_DIR::/data::…\n" +
			`> FS_LIST_RESPONSE::{"has_more":true,"entries":[{}` + strings.Repeat(",{}", entries-1) + "]}\n"
	}
	stat := func() error {
		_, err := c.Stat(t.Context(), "a")
		return err
	}
	// After 19,999 entries it asks for more, and after 20,000 it gives up.
	err := p.During(stat, "< FS_LIST_DIR::/data/a::0\n> FS_ERROR::PATH_NOT_FOUND::\n"+page(10_000)+page(9_999)+page(1))
	if !room.HasCode(err, room.CodeUnsupported) {
		t.Errorf("got %v", err)
	}
}
