package adapter

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestMovedVideosAreRelinkedBeforeTheJob(t *testing.T) {
	c, p := adaptedClient(t)
	spec := room.JobSpec{Kind: room.JobTrack, Track: &room.TrackSpec{
		DataPath: "up/l.slp", ModelPaths: []string{"/m"}, Frames: "0-9", VideoIndex: new(0),
		Videos: []room.VideoLink{
			{Labels: "up/l.slp", Stored: "C:/v/a.mp4", Path: "up/a.mp4"},
			{Labels: "up/l.slp", Stored: "/share/b.mp4", Path: "/share/b.mp4"},
			{Labels: "other.slp", Stored: "c.mp4", Path: "up/c.mp4"},
		},
	}}
	var job room.Job
	submit := func() (err error) {
		job, err = c.Submit(t.Context(), spec)
		return err
	}
	const asked = `
		< FS_LIST_DIR::/data/predictions::0
		> FS_LIST_RESPONSE::{}
		< FS_WRITE_SLP::{"slp_path":"/data/up/l.slp","output_dir":"/data/up",` +
		`"output_filename":"relinked_…_l.slp","filename_map":{"C:/v/a.mp4":"/data/up/a.mp4"}}
		`
	err := p.During(submit, asked+`> FS_WRITE_SLP_ERROR::{"error":"no sleap-io"}`)
	if err == nil || !strings.Contains(err.Error(), "cannot relink the videos of l.slp: no sleap-io") {
		t.Errorf("got %v", err)
	}
	err = p.During(submit, asked+`> FS_WRITE_SLP_OK::{"output_path":"/data/up/new.slp"}
		< JOB_SUBMIT::…::{"type":"track","data_path":"/data/up/new.slp","model_paths":["/m"],`+
		`"output_path":"/data/predictions/l.2….predictions.slp","frames":"0-9"}
		> JOB_ACCEPTED::job_1`)
	if err != nil || len(job.Warnings) != 1 || !strings.Contains(job.Warnings[0], "positions") {
		t.Errorf("%+v, %v", job, err)
	}
}

func TestAdapterLooksForVideos(t *testing.T) {
	c, p := adaptedClient(t)
	var labels room.LabelsReply
	describe := func() error { return c.Call(t.Context(), room.TypeLabels, room.PathRequest{Path: "l.slp"}, &labels) }
	const accepted = "< USE_WORKER_PATH::/data/l.slp\n> WORKER_PATH_OK::/data/l.slp\n> FS_CHECK_VIDEOS_RESPONSE::"
	err := p.During(describe, accepted+`{"total_videos":2,"missing":[{"filename":"a.mp4","original_path":"C:\\v\\a.mp4"}]}`)
	if err != nil || len(labels.Videos) != 1 || labels.Videos[0].Stored != "C:/v/a.mp4" {
		t.Errorf("%+v, %v", labels, err)
	}
	if err := p.During(describe, accepted+`{"missing":[],"error":"no sleap-io"}`); err == nil {
		t.Error("labels that were not read passed as whole")
	}

	var found room.PathRequest
	find := func() error {
		return c.Call(t.Context(), room.TypeVideoFind, room.VideoFind{Paths: []string{"/share/a.mp4", "a.mp4"}}, &found)
	}
	const looked = `
		< FS_LIST_DIR::/share/a.mp4::0
		> FS_ERROR::ACCESS_DENIED::
		< FS_LIST_DIR::/data/a.mp4::0
		> FS_ERROR::PATH_NOT_FOUND::
		< FS_LIST_DIR::/data::0
		> FS_LIST_RESPONSE::`
	for listing, want := range map[string]string{`{"entries":[{"name":"a.mp4"}]}`: "/data/a.mp4", "{}": "/share/a.mp4"} {
		if err := p.During(find, looked+listing); err != nil || found.Path != want {
			t.Errorf("got %q, %v, want %q", found.Path, err, want)
		}
	}
}
