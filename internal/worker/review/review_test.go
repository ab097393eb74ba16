package review

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/movie"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serving returns a service whose mount has the files of testdata/review, and no video.
func serving(t *testing.T, python string) (s *Service, dir string) {
	t.Helper()
	tree, err := files.OpenServed([]room.Mount{{Label: "data", Path: t.TempDir()}}, "", files.Private{})
	must(t, err)
	t.Cleanup(tree.Close)
	dir = tree.WorkingDir()
	for _, name := range []string{"clip.slp", "packed.slp", "avi.slp", "stills.slp"} {
		movie.Predictions(t, name, dir)
	}
	s = New(tree, func() (string, []string) { return python, []string{"PATH=" + os.Getenv("PATH")} })
	t.Cleanup(s.Close)
	return s, dir
}

func wantJSON(t *testing.T, got any, err error, want string) {
	t.Helper()
	must(t, err)
	if encoded, _ := json.Marshal(got); !strings.Contains(string(encoded), want) {
		t.Errorf("got  %s\nwant %s", encoded, want)
	}
}

func wantRefusal(t *testing.T, err error, code, text string) {
	t.Helper()
	if !room.HasCode(err, code) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %s with %q", err, code, text)
	}
}

func TestPredictionsAreServedByRange(t *testing.T) {
	s, _ := serving(t, "")
	for _, name := range []string{"clip.slp", "packed.slp"} {
		review, err := s.Describe(t.Context(), room.ReviewRequest{Path: name})
		wantJSON(t, review, err, `{"videos":[{"index":0,"name":"clip.mp4"}],"nodes":["head","left","right"],`+
			`"edges":[[0,1],[0,2]],"frames":3000,"first":0,"width":320,"height":240,"usual":2,`+
			`"worst":[6,1498,2995],"changes":[0,5,7,2999],`)

		timeline, err := s.Timeline(t.Context(), room.ReviewRequest{Path: name, To: 3000})
		wantJSON(t, timeline, err, `[{"fewest":2,"most":2,"lowest":0.875,"mean":0.875},`+
			`{"fewest":2,"most":2,"lowest":0.25,"mean":0.771},{"fewest":1,"most":2,"lowest":0.875,"mean":0.875},`+
			`{"fewest":2,"most":2,"lowest":0.875,"mean":0.875},null,`)
		if len(timeline.Stretches) != stretches || timeline.Stretches[stretches-1] == nil {
			t.Errorf("got %d stretches, want %d that reach the last frame", len(timeline.Stretches), stretches)
		}

		poses, err := s.Poses(t.Context(), room.ReviewRequest{Path: name, From: 3, To: 4})
		wantJSON(t, poses, err, `{"to":4,"frames":[{"frame":3,"animals":[`+
			`{"track":0,"score":0.875,"points":[[61,63],[39,103],[83,113]]},`+
			`{"track":1,"score":0.25,"points":[[221,63],[199,103],null]}]}],"tracks":{"0":"female",`)
		poses, err = s.Poses(t.Context(), room.ReviewRequest{Path: name, From: 10, To: 1498})
		wantJSON(t, poses, err, `{"to":1498,"frames":[],`)
	}
}

func TestWhatCannotBeReviewedIsRefused(t *testing.T) {
	s, dir := serving(t, "")
	outside := t.TempDir()
	movie.Predictions(t, "clip.slp", outside)
	must(t, os.WriteFile(filepath.Join(dir, "text.slp"), bytes.Repeat([]byte("text"), 100), 0o600))
	for request, want := range map[room.ReviewRequest][2]string{
		{Path: filepath.Join(outside, "clip.slp"), To: 1}: {room.CodeNotAllowed, ""},
		{Path: "text.slp", To: 1}:                         {room.CodeUnsupported, "it is not an HDF5 file"},
		{Path: "clip.slp", Video: 1, To: 1}:               {room.CodeNotFound, "has no video 1"},
		{Path: "clip.slp", Video: -1, To: 1}:              {room.CodeNotFound, "has no video -1"},
		{Path: "clip.slp", From: -1, To: 1}:               {room.CodeBadRequest, "no range"},
		{Path: "clip.slp", To: 1 << 62}:                   {room.CodeBadRequest, "no range"},
	} {
		_, err := s.Poses(t.Context(), request)
		wantRefusal(t, err, want[0], want[1])
		_, err = s.Timeline(t.Context(), request)
		wantRefusal(t, err, want[0], want[1])
		_, err = s.Pictures(t.Context(), request)
		wantRefusal(t, err, want[0], want[1])
	}
}

func TestAVideoOutsideTheMountsIsNotShown(t *testing.T) {
	testenv.Symlinks(t)
	s, dir := serving(t, "no-such-python")
	outside := filepath.Join(t.TempDir(), "clip.avi")
	must(t, os.WriteFile(outside, []byte("private"), 0o600))
	must(t, os.Symlink(outside, filepath.Join(dir, "clip.avi")))
	_, err := s.Pictures(t.Context(), room.ReviewRequest{Path: "avi.slp", To: 1})
	wantRefusal(t, err, room.CodeNotFound, "not in the folders that the worker serves")
}

func TestAFileThatChangedIsReadAgainAndFewStayIndexed(t *testing.T) {
	s, dir := serving(t, "")
	review, err := s.Describe(t.Context(), room.ReviewRequest{Path: "clip.slp"})
	wantJSON(t, review, err, `"frames":3000`)
	must(t, os.Rename(filepath.Join(dir, "avi.slp"), filepath.Join(dir, "clip.slp")))
	review, err = s.Describe(t.Context(), room.ReviewRequest{Path: "clip.slp"})
	wantJSON(t, review, err, `"frames":10`)

	for i := range 2 * maxIndexes {
		s.keep(&index{path: fmt.Sprint(i)})
	}
	if len(s.indexes) != maxIndexes {
		t.Errorf("%d files are indexed, want %d", len(s.indexes), maxIndexes)
	}
	s.keep(&index{path: "large", rows: maxFrames})
	s.keep(&index{path: "small", rows: 1})
	if len(s.indexes) != 1 || s.indexes[0].path != "small" {
		t.Errorf("%d files are indexed, want only the last", len(s.indexes))
	}
}

func TestAFileOfTooManyFramesIsRefusedUnread(t *testing.T) {
	s, dir := serving(t, "")
	path := filepath.Join(dir, "clip.slp")
	data, err := os.ReadFile(path)
	must(t, err)
	// The table of frames has its length of 20 twice: as it is, and at most.
	length := func(n uint64) []byte { return bytes.Repeat(binary.LittleEndian.AppendUint64(nil, n), 2) }
	must(t, os.WriteFile(path, bytes.Replace(data, length(20), length(maxFrames+1), 1), 0o600))
	must(t, os.Truncate(path, 200<<20))
	_, err = s.Describe(t.Context(), room.ReviewRequest{Path: "clip.slp"})
	wantRefusal(t, err, room.CodeUnsupported, "more than the limit of 4000000 frames")
}

func TestAReplyOfPosesStopsAtItsLimit(t *testing.T) {
	s, _ := serving(t, "")
	request := room.ReviewRequest{Path: "clip.slp", To: 3000}
	// The two tracks' names and two frames of two animals.
	restore := testenv.Lower(t, &posesCost, 20_000, 2*animalCost+2*(animalCost+2*(animalCost+3)))
	poses, err := s.Poses(t.Context(), request)
	if err != nil || poses.To != 2 || len(poses.Frames) != 2 {
		t.Errorf("got %d frames before %d and %v, want 2", len(poses.Frames), poses.To, err)
	}
	restore()
	t.Cleanup(testenv.Lower(t, &posesCost, 20_000, 10))
	_, err = s.Poses(t.Context(), request)
	wantRefusal(t, err, room.CodeUnsupported, "more points than can be shown")
}

func TestTheWorstFramesAreOddThenWeakAndApart(t *testing.T) {
	frames := make([]frame, 10_000)
	for i := range frames {
		frames[i] = frame{number: int32(i), animals: 2, scored: 2, lowest: 0.9}
	}
	frames[100].lowest = 0.2
	frames[105].lowest = 0.1
	frames[200].lowest = 0.3
	frames[300].animals = 3
	frames[400] = frame{number: 400}
	got := worst(frames, usualCount(frames))
	if len(got) != worstFrames || fmt.Sprint(got[:5]) != "[400 300 105 200 0]" {
		t.Errorf("got %d frames that start with %v", len(got), got[:5])
	}
}

// scripted serves an AVI with a shell script in place of Python, and returns a way to ask for a picture.
func scripted(t *testing.T, script string) (s *Service, picture func() (string, error)) {
	t.Helper()
	testenv.Shell(t)
	s, dir := serving(t, testenv.Script(t, filepath.Join(t.TempDir(), "python"), script))
	must(t, os.WriteFile(filepath.Join(dir, "clip.avi"), nil, 0o600))
	return s, func() (string, error) {
		pictures, err := s.Pictures(t.Context(), room.ReviewRequest{Path: "avi.slp", To: 1})
		return fmt.Sprint(pictures.Width), err
	}
}

func TestOneDecoderServesAllUntilItIsIdle(t *testing.T) {
	const answerWithPID = `while read -r line; do echo "{\"width\":$$,\"jpeg\":[\"AA==\"]}"; done`
	s, picture := scripted(t, answerWithPID)
	first, err := picture()
	must(t, err)
	if second, err := picture(); err != nil || second != first {
		t.Errorf("process %s answered after %s: %v", second, first, err)
	}
	s.Close()

	t.Cleanup(testenv.Lower(t, &decoderIdle, 2*time.Minute, time.Millisecond))
	_, picture = scripted(t, answerWithPID)
	first, err = picture()
	must(t, err)
	testenv.Eventually(t, "another process", func() bool {
		next, err := picture()
		return err == nil && next != first
	})
}

func TestADecoderThatFailsIsReportedEachTime(t *testing.T) {
	for script, want := range map[string]string{
		"exit 1":                             "ended without an answer",
		"echo hello; exec sleep 600":         "makes no sense",
		`while :; do printf %65536s x; done`: "too long",
		`while read -r line; do echo '{"error":"OSError: broken"}'; done`: "sleap-io cannot decode clip.avi: OSError: broken",
	} {
		_, picture := scripted(t, script)
		for range 2 {
			_, err := picture()
			wantRefusal(t, err, room.CodeFailed, want)
		}
	}
}

func TestASilentDecoderIsEnded(t *testing.T) {
	t.Cleanup(testenv.Lower(t, &decodeTimeout, 2*time.Minute, 50*time.Millisecond))
	_, picture := scripted(t, "exec sleep 600")
	_, err := picture()
	wantRefusal(t, err, room.CodeFailed, "no answer in 50ms")
}

func TestADescriptionFitsAFrame(t *testing.T) {
	s, _ := serving(t, "")
	_, err := s.Describe(t.Context(), room.ReviewRequest{Path: "clip.slp"})
	must(t, err)
	x := s.indexes[0]
	x.videos[0].changes = slices.Repeat([]int64{maxFrames}, listedChanges+5)
	x.videos = slices.Repeat(x.videos, listedVideos+1)
	review, err := s.Describe(t.Context(), room.ReviewRequest{Path: "clip.slp"})
	must(t, err)
	if len(review.Videos) != listedVideos || len(review.Changes) != listedChanges || review.MoreChanges != 5 {
		t.Errorf("got %d videos, and %d changes with %d more", len(review.Videos), len(review.Changes), review.MoreChanges)
	}
	review.Clock = slices.Repeat([][2]float64{{maxFrames, maxFrames / 29.97}}, clockPoints)
	_, err = room.Encode(room.Header{Type: room.TypeReply}, review)
	must(t, err)
}
