package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	inferOptions = map[string]int{
		"--data_path": 1, "--model_paths": 1, "--output_path": 1, "--batch_size": 1, "--device": 1, "--peak_threshold": 1,
		"--max_instances": 1, "--video_index": 1, "--frames": 1, "--gui": 0, "--tracking": 0, "--only_suggested_frames": 0,
		"--only_labeled_frames": 0, "--only_predicted_frames": 0, "--exclude_user_labeled": 0, "--no_empty_frames": 0,
	}
	inferAliases = map[string]string{"-i": "--data_path", "-m": "--model_paths", "-o": "--output_path"}
)

func infer(verb string, args []string) {
	flags, rest := parseFlags(args, inferOptions, inferAliases)
	data := last(flags["--data_path"])
	if len(rest) > 0 || data == "" || len(flags["--model_paths"]) == 0 {
		usage("Got unexpected arguments %q, or no data or no model", rest)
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
	total := countFrames(last(flags["--frames"]))
	if kind, message := s.failure(); kind != "" {
		if gui && verb == "predict" {
			fmt.Printf("{\"error\":true,\"type\":%q,\"message\":%q}\n", kind, message)
		}
		raise(kind, "%s", message)
	}
	if gui && verb == "predict" {
		fmt.Println(`{"n_processed":0,"n_total":null,"rate":0.0,"eta":null}`)
	}
	for i := 1; i <= s.batches() || s.hold(); i++ {
		if s.work(); gui {
			done := min(total*i/s.batches(), total)
			fmt.Printf("{\"n_processed\":%d,\"n_total\":%d,\"rate\":35.2,\"eta\":%.1f}\n", done, total, float64(total-done)/35.2)
		}
	}
	output := cmp.Or(last(flags["--output_path"]), map[string]string{
		"predict": data + ".slp", "track": strings.TrimSuffix(data, filepath.Ext(data)) + ".predictions.slp",
	}[verb])
	flags["command"] = []string{verb}
	check(os.WriteFile(output, must(json.Marshal(flags)), 0o666))
	logf(log, "Predictions output path: %s", output)
}

// countFrames crashes on a mixture of ranges and commas, as sleap-nn does.
func countFrames(frames string) int {
	if frames == "" {
		return 120
	}
	if first, end, isRange := strings.Cut(frames, "-"); isRange {
		return number(end) - number(first) + 1
	}
	list := strings.Split(frames, ",")
	for _, frame := range list {
		number(frame)
	}
	return len(list)
}
