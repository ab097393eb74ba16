package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	inferOptions = map[string]int{
		"--data_path": 1, "--model_paths": 1, "--output_path": 1, "--batch_size": 1, "--device": 1, "--peak_threshold": 1,
		"--max_instances": 1, "--video_index": 1, "--frames": 1, "--gui": 0, "--tracking": 0, "--only_suggested_frames": 0,
		"--only_labeled_frames": 0, "--only_predicted_frames": 0, "--exclude_user_labeled": 0, "--no_empty_frames": 0,
		"--tracking_window_size": 1, "--output_format": 1,
	}
	inferAliases = map[string]string{"-i": "--data_path", "-m": "--model_paths", "-o": "--output_path"}
)

func infer(verb string, args []string) {
	flags, rest := parseFlags(args, inferOptions, inferAliases)
	data := last(flags["--data_path"])
	if len(rest) > 0 || data == "" {
		usage("Got unexpected arguments %q, or no data", rest)
	}
	if len(flags["--model_paths"]) == 0 && (flags["--tracking"] == nil || filepath.Ext(data) != ".slp") {
		usage("Tracking-only mode requires --data_path to be a .slp file.")
	}
	images, _ := filepath.Glob(filepath.Join(data, "*.png"))
	if len(images) > 0 {
		data = images[0] // A folder of images is a video, and its first steers.
	}
	if filepath.Ext(data) == "" {
		raise("ValueError", "Unknown video file type: %s", data)
	}
	for _, model := range flags["--model_paths"] {
		must(os.Stat(filepath.Join(model, "best.ckpt")))
	}
	var steering struct {
		StandIn settings `yaml:"stand_in"`
	}
	_ = yaml.Unmarshal(must(os.ReadFile(data)), &steering) // Most data steers nothing.
	s, log := steering.StandIn, os.Stdout
	_, gui := flags["--gui"]
	if gui {
		log = os.Stderr
	}
	logf(log, "Started inference")
	if tally := s.text("tally", ""); tally != "" {
		f := must(os.OpenFile(tally, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666))
		must(fmt.Fprintln(f, data))
		check(f.Close())
	}
	total := countFrames(last(flags["--frames"]))
	if kind, message := s.failure(); kind != "" {
		if gui && verb == "predict" {
			fmt.Printf("{\"error\":true,\"type\":%q,\"message\":%q}\n", kind, message)
		}
		raise(kind, "%s", message)
	}
	if gui && verb == "predict" && total > 0 {
		fmt.Println(`{"n_processed":0,"n_total":null,"rate":0.0,"eta":null}`)
	}
	for i := 1; i <= s.batches() || s.hold(); i++ {
		s.work()
		if gui && total > 0 {
			done := min(total*i/s.batches(), total)
			fmt.Printf("{\"n_processed\":%d,\"n_total\":%d,\"rate\":35.2,\"eta\":%.1f}\n", done, total, float64(total-done)/35.2)
		}
	}
	output := cmp.Or(last(flags["--output_path"]), map[string]string{
		"predict": data + ".slp", "track": strings.TrimSuffix(data, filepath.Ext(data)) + ".predictions.slp",
	}[verb])
	if filepath.Ext(output) == "" {
		fmt.Println(`{"error":true,"type":"ValueError","message":"Unknown format"}`)
		raise("ValueError", "Unknown format 'None' for filename: '%s'.", output)
	}
	flags["command"] = []string{verb}
	predictions := must(json.Marshal(flags))
	if sample := s.text("copy", ""); sample != "" {
		predictions = must(os.ReadFile(sample))
	}
	check(os.WriteFile(output, predictions, 0o666))
	if slices.Contains(flags["--output_format"], "analysis_h5") {
		stem := strings.TrimSuffix(strings.TrimSuffix(output, ".slp"), ".predictions")
		check(os.WriteFile(stem+".analysis.h5", nil, 0o666))
	}
	logf(log, "Predictions output path: %s", output)
}

// countFrames crashes on a mixture of ranges and commas, as sleap-nn does.
func countFrames(frames string) int {
	const length = 120
	if frames == "" {
		return length
	}
	if first, end, isRange := strings.Cut(frames, "-"); isRange {
		return max(min(number(end)+1, length)-number(first), 0)
	}
	list := strings.Split(frames, ",")
	for _, frame := range list {
		number(frame)
	}
	return len(list)
}
