package tui

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	tea "charm.land/bubbletea/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

func trainingRoom(t *testing.T) *roomtest.Room {
	t.Helper()
	r := roomtest.Start(t, func(o *worker.Options) { o.Jobs.SleapNN = testenv.Build(t, "testdata/sleap-nn") })
	must(t, os.Mkdir(filepath.Join(r.Dir, "day"), 0o700))
	for name, text := range map[string]string{
		"centroid.yaml": "model_config: {head_configs: {centroid: {}}}\n",
		"labels.slp":    "labels",
		"day/a.mp4":     "first video",
		"day/b.mp4":     "second video",
	} {
		must(t, os.WriteFile(filepath.Join(r.Dir, name), []byte(text), 0o600))
	}
	return r
}

func train(t *testing.T, c *client.Client, name string, epochs int) room.Job {
	t.Helper()
	spec := &room.TrainSpec{
		Configs:   []room.TrainConfig{{Path: "centroid.yaml"}},
		Labels:    "labels.slp",
		RunName:   name,
		MaxEpochs: &epochs,
	}
	job, err := c.Submit(t.Context(), room.JobSpec{Kind: room.JobTrain, Train: spec})
	must(t, err)
	return job
}

func TestTheListTellsTheRoomsRunsApart(t *testing.T) {
	t.Parallel()
	r := trainingRoom(t)
	other := r.Worker
	other.Name = "gpu2"
	roomtest.Worker(t, other)
	r.AddStranger(t, "stranger")
	r.Client.Verify = client.VerifyOff
	v := view(t, r)
	v.Update(tea.WindowSizeMsg{Width: 140, Height: 30})
	train(t, r.Connect(t), "long", 4)
	short := train(t, r.Connect(t, func(o *client.Options) { o.Worker = "gpu2" }), "short", 1)
	const longRow = `succeeded +0.3 @4 +gpu1 +mAP 0.50, 0.78 px +long · max-epochs=4 · train centroid.*\n`
	const shortRow = `succeeded +0.75 @1 +gpu2 +mAP 0.50, 0.78 px +short · max-epochs=1 .*\n`
	v.see(`not connected to stranger *\n.*\n.*` + shortRow + `.*` + longRow)
	v.keys("o")
	v.see(`by loss.*\n.*\n.*` + longRow + `.*` + shortRow)

	v.keys("/ g p u 2 enter")
	v.see(`(?s)log of ` + short.ID + `.*Finished training`)
	if strings.Contains(v.text(), "max-epochs=4") {
		t.Errorf("the filter kept the other run:\n%s", v.text())
	}
	v.keys("/")
	if _, quit := v.Update(tea.KeyPressMsg{Code: 'q', Text: "q"}); quit != nil {
		t.Error("a q in the filter quits")
	}
	v.see(`No job matches`)
}

func TestABatchIsOneRowThatOpens(t *testing.T) {
	t.Parallel()
	r := trainingRoom(t)
	v, c := view(t, r), r.Connect(t)
	_, err := c.Wait(t.Context(), train(t, c, "model", 1).ID, func(room.Job) {})
	must(t, err)
	spec := room.JobSpec{Kind: room.JobTrack, Track: &room.TrackSpec{ModelPaths: []string{"models/model"}}}
	batch, err := stage.TrackOnWorker(t.Context(), c, spec, []string{"day/*.mp4"})
	must(t, err)
	v.see(`succeeded +2/2 videos`)
	if strings.Contains(v.text(), batch.ID+".") {
		t.Errorf("a video has a row of its own:\n%s", v.text())
	}
	v.keys("up right")
	v.see(`›` + batch.ID + `\.\d+ +succeeded .*a.mp4 *\n.*b.mp4`)
	v.keys("left")
	v.see(`›` + batch.ID + ` succeeded`)
}

func TestATrackingShowsItsNumbersAndItsDoubt(t *testing.T) {
	t.Parallel()
	r := trainingRoom(t)
	v, c := view(t, r), r.Connect(t)
	v.Update(tea.WindowSizeMsg{Width: 140, Height: 30})
	_, err := c.Wait(t.Context(), train(t, c, "model", 1).ID, func(room.Job) {})
	must(t, err)
	for _, video := range []struct{ predictions, row, details string }{
		{"review/clip.slp", `succeeded +0.3 animals, score 0.86`, `120 frames, 17% with an animal, .*3 tracks`},
		{"labels/one.slp", `succeeded\? +no animal`, `no animal was found in a.mp4.*\n.*--peak-threshold`},
	} {
		steering := "stand_in: {copy: '" + filepath.Join(testenv.RepoRoot(t), "testdata", video.predictions) + "'}"
		must(t, os.WriteFile(filepath.Join(r.Dir, "day", "a.mp4"), []byte(steering), 0o600))
		spec := &room.TrackSpec{DataPath: "day/a.mp4", ModelPaths: []string{"models/model"}}
		_, err := c.Submit(t.Context(), room.JobSpec{Kind: room.JobTrack, Track: spec})
		must(t, err)
		v.see(video.row)
		v.keys("up up")
		v.see(video.details)
	}
}

func TestAnOpenBatchShowsTheDoubtsOfItsEnd(t *testing.T) {
	t.Parallel()
	r := trainingRoom(t)
	v, c := view(t, r), r.Connect(t)
	_, err := c.Wait(t.Context(), train(t, c, "model", 1).ID, func(room.Job) {})
	must(t, err)
	for video, predictions := range map[string]string{"a.mp4": "avi.slp", "b.mp4": "clip.slp"} {
		steering := "stand_in: {until: gate, copy: '" + filepath.Join(testenv.RepoRoot(t), "testdata", "review", predictions) + "'}"
		must(t, os.WriteFile(filepath.Join(r.Dir, "day", video), []byte(steering), 0o600))
	}
	spec := room.JobSpec{Kind: room.JobTrack, Track: &room.TrackSpec{ModelPaths: []string{"models/model"}}}
	_, err = stage.TrackOnWorker(t.Context(), c, spec, []string{"day/*.mp4"})
	must(t, err)
	v.see(`0/2 videos`)
	v.keys("up right")
	v.see(`a.mp4 *\n.*b.mp4`)
	must(t, os.WriteFile(filepath.Join(r.Dir, "gate"), nil, 0o600))
	v.see(`succeeded\? .*a.mp4 *\n.*succeeded .*b.mp4`)
}
