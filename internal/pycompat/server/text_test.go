package server

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// controlLike is what either Python client would act on: the API tests how a
// message starts, and the CLI what it holds.
var controlLike = regexp.MustCompile(`^(AUTH|JOB|FS|FILE|END|INFERENCE|MODEL|PROGRESS|WORKER|KEEP)_[A-Z]|[A-Z]::`)

func cutLines(pieces ...string) (lines []string) {
	c := lineCutter{emit: func(line string, redraw bool) {
		if redraw {
			line += "<redraw>"
		}
		lines = append(lines, line)
	}}
	for _, piece := range pieces {
		_, _ = c.Write([]byte(piece))
	}
	c.flush()
	return lines
}

func TestLineCutter(t *testing.T) {
	// A line is broken once the widest character might not fit in its 8 KiB.
	long := strings.Repeat("é", (8<<10)/2-2) + "x"
	for _, tc := range []struct{ pieces, want []string }{
		{[]string{"a\n\nb"}, []string{"a", "", "b"}},
		{[]string{"a\r", "\nb\r\r\n"}, []string{"a", "b"}},
		{[]string{"\r1%\r2%", "\r"}, []string{"1%<redraw>", "2%<redraw>"}},
		{[]string{"JOB_COMP", "LETE::{}\n"}, []string{" JOB_COMPLETE: :{}"}},
		{[]string{"see FILE_META::a:1:\nEND_OF_FILE\nCR::x\n"}, []string{"see FILE_META: :a:1:", " END_OF_FILE", "CR: :x"}},
		{[]string{"std::bad_alloc at [::1]\n"}, []string{"std::bad_alloc at [::1]"}},
		{[]string{"\xff\xc3", "\xa9\n"}, []string{"\ufffdé"}},
		{[]string{long + "JOB_FAILED\n"}, []string{long, " JOB_FAILED"}},
	} {
		if got := cutLines(tc.pieces...); !slices.Equal(got, tc.want) {
			t.Errorf("%.60q: got %.60q, want %.60q", tc.pieces, got, tc.want)
		}
	}
}

func FuzzOutputIsNeverAControlMessage(f *testing.F) {
	for _, seed := range []string{
		"JOB_COMPLETE::{}\n", "x\rCR::y\r\n", "A::::B::", "\xffEND_OF_FILE", strings.Repeat("\x80", 2*maxLine),
	} {
		f.Add(seed, 3)
	}
	f.Fuzz(func(t *testing.T, output string, at int) {
		at = min(max(at, 0), len(output))
		for _, line := range cutLines(output[:at], output[at:]) {
			if controlLike.MatchString(line) || !utf8.ValidString(line) || strings.ContainsAny(line, "\r\n") ||
				len(line) > wire.MaxMessage/2 {
				t.Fatalf("%q gave the line %q", output, line)
			}
		}
		var back string
		encoded := wire.AsJSON(output)
		if err := json.Unmarshal([]byte(encoded), &back); err != nil || strings.Contains(encoded, wire.Sep) ||
			(utf8.ValidString(output) && back != output) {
			t.Fatalf("%q came back from %s as %q, %v", output, encoded, back, err)
		}
	})
}

func TestParseSpec(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{
			`{"type":"train","config_path":"a","config_paths":["b","c"],"model_types":["centroid"],"later":1,"max_epochs":null}`,
			`{"kind":"train","train":{"configs":[{"path":"b","model":"centroid"},{"path":"c"}]}}`,
		},
		{
			`{"type":"train","config_content":"y","labels_path":"C:/l.slp","val_labels_path":"/v.slp",
			  "max_epochs":2,"batch_size":3,"learning_rate":1e-3,"run_name":"r","resume_ckpt_path":"/k",
			  "path_mappings":{"C:/l.slp":"/l.slp","C:/v":"/v","/same":"/same"}}`,
			`{"kind":"train","train":{"configs":[{"content":"y"}],"labels":"/l.slp","valLabels":"/v.slp",` +
				`"maxEpochs":2,"batchSize":3,"learningRate":0.001,"runName":"r","resume":"/k",` +
				`"prefixMap":{"C:/v":"/v"},"trackSuggested":true}}`,
		},
		{
			`{"type":"track","data_path":"d","model_paths":["m"],"output_path":"o","batch_size":1,"peak_threshold":0,
			  "only_suggested_frames":true,"frames":"0-9","exclude_user_labeled":false}`,
			`{"kind":"track","track":{"dataPath":"d","modelPaths":["m"],"output":"o","frames":"0-9",` +
				`"batchSize":1,"peakThreshold":0,"onlySuggestedFrames":true}}`,
		},
	} {
		if spec, faults := parseSpec(c.text); faults != nil || wire.AsJSON(spec) != c.want {
			t.Errorf("%s\ngot  %s %v\nwant %s", c.text, wire.AsJSON(spec), faults, c.want)
		}
	}
}

func FuzzVerbArguments(f *testing.F) {
	for _, seed := range []string{
		"", "/data::20", "a::b::", "*.slp::12::3::data", "[::-1", "v.mp4::10::/data::1", "../x::0::::0",
		`{"type":"train","config_contents":["a"],"model_types":["x","y"]}`, `{"type":"track","frames":3}`, "null",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, args string) {
		if request := parseList(args); !strings.HasPrefix(args, request.Path) {
			t.Errorf("%q lists %q", args, request.Path)
		}
		if q, err := parseQuery(args); err == nil {
			if kind, _ := q.match(room.Entry{Name: q.pattern}); kind == "" || q.depth < 0 || q.depth > maxSearchDepth || q.size < 0 {
				t.Errorf("%q gave the query %+v", args, q)
			}
		}
		if start, err := parseUploadStart(args); err == nil &&
			(start.size < 0 || strings.ContainsAny(start.name, `/\`) || start.name == "..") {
			t.Errorf("%q gave the upload %+v", args, start)
		}
		spec, faults := parseSpec(args)
		if faults == nil && spec.Track == nil && (spec.Train == nil || len(spec.Train.Configs) == 0) {
			t.Errorf("%q gave the job %+v", args, spec)
		}
	})
}
