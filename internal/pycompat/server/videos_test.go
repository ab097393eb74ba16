package server

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/pyscript"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

// withSamples adds labels files that sleap-io wrote. one.slp names /laptop/videos/clip.mp4, and
// three.slp day1/cam.mp4, /data/a/cam.mp4 and C:\Mäuse\spare.avi.
func (s *site) withSamples() *site {
	for _, name := range []string{"one.slp", "three.slp", "images.slp", "embedded.pkg.slp"} {
		data, err := os.ReadFile(filepath.Join(testenv.RepoRoot(s.t), "testdata", "labels", name))
		must(s.t, err)
		s.write("project/"+name, string(data))
	}
	return s
}

func (s *site) read(path string) string {
	s.t.Helper()
	data, err := os.ReadFile(path)
	must(s.t, err)
	return string(data)
}

func TestTheVideoCheckAnswersFromTheLabels(t *testing.T) {
	s := newSite(t, "").withSamples()
	s.write("day1/cam.mp4", "")
	p := s.connect(room.ReadOnly, worker.Host{})
	for name, want := range map[string]string{
		"three.slp": `"total_videos":3,"missing":[{"filename":"cam.mp4","original_path":"/data/a/cam.mp4"},` +
			`{"filename":"spare.avi","original_path":"C:/Mäuse/spare.avi"}],"accessible":1,"embedded":0,` +
			`"found":[{"filename":"cam.mp4","original_path":"day1/cam.mp4"}]}`,
		"images.slp": `"total_videos":1,"missing":[{"filename":"stills","original_path":"/laptop/stills/"}],` +
			`"accessible":0,"embedded":0}`,
		"embedded.pkg.slp": `"total_videos":1,"missing":[],"accessible":0,"embedded":1}`,
	} {
		p.Send("USE_WORKER_PATH::project/" + name)
		p.Expect("WORKER_PATH_OK::…")
		p.Expect(`FS_CHECK_VIDEOS_RESPONSE::{"slp_path":"$DIR/project/` + name + `",` + want)
	}
}

func TestALongVideoCheckStillSaysThatVideosAreMissing(t *testing.T) {
	var many []wire.Video
	for i := range 2000 {
		many = append(many, wire.Video{Name: "cam.mp4", Path: fmt.Sprintf("/data/session%d/cam.mp4", i)})
	}
	got := fitToMessage(wire.VideoCheck{Found: many, Missing: many[:3]})
	if len(got.Missing) != 3 || got.Found != nil || got.Error != "" {
		t.Errorf("%d found and %d missing are listed, with %q", len(got.Found), len(got.Missing), got.Error)
	}
	got = fitToMessage(wire.VideoCheck{Missing: many})
	if len(got.Missing) < 500 || len(wire.AsJSON(got)) > wire.MaxMessage || !strings.HasPrefix(got.Error, "2000 videos") {
		t.Errorf("%d missing are listed, with %q", len(got.Missing), got.Error)
	}
}

func TestWritingLabelsWithOtherVideos(t *testing.T) {
	s := newSite(t, pyscript.StandIn(t)).withSamples()
	s.write("day1/cam.mp4", "")
	request := func(folder, name string) string {
		return "FS_WRITE_SLP::" + wire.AsJSON(wire.WriteRequest{
			Labels: "$DIR/project/three.slp",
			Folder: folder,
			Name:   name,
			Videos: map[string]string{`C:\Mäuse\spare.avi`: "/new/spare.avi"},
		})
	}
	p := s.gui()
	for _, name := range []string{"resolved_2…_three.slp", "resolved_2…_2_three.slp"} {
		p.Send(request("$DIR/out", ""))
		reply := p.Expect(`FS_WRITE_SLP_OK::{"output_path":"$DIR/out/` + name + `","videos_updated":1}`)
		var written wire.WriteReply
		must(t, json.Unmarshal([]byte(strings.TrimPrefix(reply, "FS_WRITE_SLP_OK::")), &written))
		copied := s.read(written.Path)
		if !p.Matches("…relinked C:/Mäuse/spare.avi to /new/spare.avi…", copied) ||
			!p.Matches("…day1/cam.mp4 to $DIR/day1/cam.mp4…", copied) {
			t.Errorf("the copy ends in %q", copied[len(copied)-200:])
		}
	}
	for message, reason := range map[string]string{
		request("$DIR/project", "three.slp"):                    "a new .slp file",
		request("$DIR/..", "a.slp"):                             "outside",
		request("$DIR", "../a.slp"):                             "not a file's name",
		request("$DIR", "run.sh"):                               "a new .slp file",
		"FS_WRITE_SLP::{}":                                      "needs an slp_path",
		strings.Replace(request("$DIR", ""), "three", "one", 1): "has none of the videos",
	} {
		p.Send(message)
		p.Expect(`FS_WRITE_SLP_ERROR::{…"error":"…` + reason + `…"}`)
	}
	guest := s.connect(room.ReadOnly, worker.Host{})
	guest.Send(request("$DIR", "guest.slp"))
	guest.Expect("FS_WRITE_SLP_ERROR::…read-only…")
}

func TestMappingsMoveTheVideosOfAJob(t *testing.T) {
	for name, others := range map[string]int{"few": 0, "more than there can be prefixes": maxPrefixMappings} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, pyscript.StandIn(t)).withSamples().withModel()
			s.write("moved/take2.mp4", "")
			spec := wire.TrackSpec{
				Type: string(room.JobTrack), DataPath: "C:/one.slp", ModelPaths: []string{"model"}, Output: "out.slp",
				FrameFilter: "predicted", VideoIndex: new(0), ExcludeLabelled: true,
			}
			p := s.gui()
			spec.PathMappings = map[string]string{"C:/one.slp": "$DIR/project/one.slp"}
			p.Send("JOB_SUBMIT::c1::" + wire.AsJSON(spec))
			p.Expect(`JOB_REJECTED::c1::…"path":"/laptop/videos/clip.mp4"…`)

			spec.PathMappings["/laptop/videos/clip.mp4"] = "$DIR/moved/take2.mp4"
			for i := range others {
				spec.PathMappings[fmt.Sprintf("/laptop/%d.mp4", i)] = "$DIR/moved/take2.mp4"
			}
			p.Submit(wire.AsJSON(spec))
			p.Await("JOB_COMPLETE::…")
			flags := s.read(filepath.Join(s.dir, "out.slp"))
			for _, want := range []string{"only_predicted_frames", "exclude_user_labeled", "video_index"} {
				if !strings.Contains(flags, want) {
					t.Errorf("sleap-nn got no %s: %s", want, flags)
				}
			}
			if strings.Contains(flags, "project/one.slp") {
				t.Errorf("sleap-nn got the labels as they were: %s", flags)
			}
		})
	}
}

func TestFaultsNameTheFieldsOfTheCLIsPrompt(t *testing.T) {
	s := newSite(t, pyscript.StandIn(t))
	s.write("a.yaml", pyscript.Config("centroid", "")+"data_config: {train_labels_path: [C:/gone.slp]}\n")
	s.gui().Play(`
		> JOB_SUBMIT::c1::{"type":"train","config_paths":["gone.yaml"]}
		< JOB_REJECTED::c1::{"errors":[{"field":"config_path",…
		> JOB_SUBMIT::c2::{"type":"train","config_paths":["a.yaml"]}
		< JOB_REJECTED::c2::{"errors":[{"field":"config.train_labels_path",…"path":"C:/gone.slp"}]}
		> JOB_SUBMIT::c3::{"type":"train","config_paths":["gone.yaml","a.yaml"]}
		< JOB_REJECTED::c3::{"errors":[{"field":"config_path[0]",…{"field":"config[1].train_labels_path",…
		> JOB_SUBMIT::c4::{"type":"track","data_path":"labels.slp","frame_filter":"random"}
		< JOB_REJECTED::c4::{"errors":[{"field":"frame_filter",…
		> JOB_SUBMIT::c5::{"type":"train","config_paths":["a.yaml"],"path_mappings":{"C:/gone.slp":"$DIR/labels.slp"}}
		< JOB_ACCEPTED::…`)
}
