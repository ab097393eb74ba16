package sleap

import (
	"slices"
	"strings"
	"testing"
)

func TestEachRunOfASweepHasANameOfItsOwn(t *testing.T) {
	for words, want := range map[string]string{
		"learning_rate=1e-2,0.001 a.seed=1": "x_learning-rate_0.01_seed_1 x_learning-rate_0.001_seed_1",
		"a.range=[1,2],[3,4],'b,c'":         "x_range_1_2 x_range_3_4 x_range_b_c",
		"config=a/it's.yaml,b/small.yaml":   "x_config_it_s x_config_small",
		"labels=a/same.slp,b/Same.slp":      "x_run1 x_run2",
		"a.b=-1,1":                          "x_run1 x_run2",
		"a.b=1," + strings.Repeat("9", 130): "x_run1 x_run2",
	} {
		sweep, err := ParseSweep(strings.Fields(words))
		if got := sweep.Names("x"); err != nil || !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%s: want %s, got %v, %v", words, want, got, err)
		}
	}
}

func TestASweepThatCannotBeMeantIsRefused(t *testing.T) {
	const ten = "=0,1,2,3,4,5,6,7,8,9"
	if sweep, err := ParseSweep([]string{"a.a" + ten, "a.b" + ten}); err != nil || len(sweep.Combinations()) != 100 {
		t.Errorf("want 100 runs, got %v", err)
	}
	for words, want := range map[string]string{
		"a.a" + ten + " a.b" + ten + ",10": "more than 100 runs",
		"learning-rate":                    "has no =",
		"lr=1,2":                           "varies learning-rate",
		"run-name=a,b":                     "varies learning-rate",
		"batch-size=2,x":                   "takes a number",
		"batch-size=2,":                    "empty value",
		"learning-rate=0,01,0,001":         "takes a point",
		"batch-size=2 batch_size=4":        "twice",
		"trainer_config.wandb.api_key=a,b": "names of the runs",
	} {
		if _, err := ParseSweep(strings.Fields(words)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", words, want, err)
		}
	}
}
