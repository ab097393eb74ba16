package sleap_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

func trainingWith(content string, args ...string) room.JobSpec {
	config := room.TrainConfig{Name: "/data/a.yaml", Model: "centroid", Content: content}
	return room.JobSpec{Kind: room.JobTrain, Train: &room.TrainSpec{Configs: []room.TrainConfig{config}, Args: args}}
}

func TestASettingReadsTheSameHoweverItWasGiven(t *testing.T) {
	const config = "trainer_config: {seed: 1, optimizer: {lr: %s}, unset: null}"
	byOption := trainingWith(fmt.Sprintf(config, "0.5"))
	byOption.Train.LearningRate = new(0.00001)
	want := room.Settings{"config": "a.yaml", "learning-rate": "1e-05", "trainer_config.seed": "1"}
	for name, spec := range map[string]room.JobSpec{
		"config":   trainingWith(fmt.Sprintf(config, "1e-5")),
		"option":   byOption,
		"override": trainingWith(fmt.Sprintf(config, "0.5"), "++trainer_config.optimizer.lr=0.00001"),
	} {
		if got := sleap.SettingsOf(spec); !maps.Equal(got, want) {
			t.Errorf("by %s: got %v", name, got)
		}
	}
}

func TestSettingsHoldNoKeyToWandB(t *testing.T) {
	const key = "0123456789abcdef"
	included := trainingWith("defaults: [base]")
	included.Train.Configs[0].Includes = map[string]string{"base.yaml": "wandb: {api_key: " + key + "}"}
	for name, spec := range map[string]room.JobSpec{
		"config":     trainingWith("trainer_config: {wandb: {api_key: " + key + "}}"),
		"include":    included,
		"alias":      trainingWith("mine: &k " + key + "\ntrainer_config: {wandb: {api_key: *k}}"),
		"reference":  trainingWith("mine: " + key + "\ntrainer_config: {wandb: {api_key: '${mine}'}}"),
		"list":       trainingWith("loggers: [{api_key: " + key + "}]"),
		"override":   trainingWith("a: 1", "trainer_config.wandb.api_key="+key),
		"section":    trainingWith("a: 1", "trainer_config.wandb={api_key:"+key+"}"),
		"overridden": trainingWith("mine: &k "+key+"\ntrainer_config: {wandb: {api_key: *k}}", "trainer_config.wandb.api_key=x"),
	} {
		if got := fmt.Sprint(sleap.SettingsOf(spec)); strings.Contains(got, key) || !strings.Contains(got, "[redacted]") {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestSettingsFitAReply(t *testing.T) {
	value := strings.Repeat("<", 16) + "xxxx" // As JSON it has 100 bytes.
	config := ""
	for i := range 291 {
		config += fmt.Sprintf("k%04d: %s\n", i, value)
	}
	const longest = "the_longest_key"
	spare := 32<<10 - len(`["`+longest+`",""]`)
	for key, value := range sleap.SettingsOf(trainingWith(config)) {
		encoded, _ := json.Marshal([]string{key, value})
		spare -= len(encoded)
	}
	for size, want := range map[int]bool{spare: true, spare + 1: false} {
		settings := sleap.SettingsOf(trainingWith(config + longest + ": " + strings.Repeat("x", size)))
		if _, kept := settings[longest]; kept != want || settings["config"] != "a.yaml" {
			t.Errorf("with %d bytes to spare, a value of %d is kept: %t", spare, size, kept)
		}
	}

	for length, want := range map[int]bool{200: true, 201: false} {
		text := strings.Repeat("é", length)
		settings := sleap.SettingsOf(trainingWith("key: " + text + "\n" + text + ": value"))
		if (settings["key"] == text) != want || (settings[text] == "value") != want {
			t.Errorf("%d characters became %v", length, settings)
		}
	}
}

func TestRestoreUndoesAnOutline(t *testing.T) {
	earlier := trainingWith("a: 1", "trainer_config.wandb.api_key=0123456789", "trainer_config.seed=2")
	earlier.Train.Videos = []room.VideoLink{{Labels: "a.slp", Stored: "a.mp4", Path: "/uploads/a.mp4"}}
	again := sleap.Outline(earlier)
	again.Train.Configs = []room.TrainConfig{{Earlier: 1}}
	if got, err := sleap.Restore(again, earlier); err != nil || !reflect.DeepEqual(got, earlier) {
		t.Errorf("got %+v, %v", got.Train, err)
	}
	for _, wrong := range []int{-1, 2} {
		again.Train.Configs[0].Earlier = wrong
		if _, err := sleap.Restore(again, earlier); !room.HasCode(err, room.CodeBadRequest) {
			t.Errorf("config %d: got %v", wrong, err)
		}
	}
}
