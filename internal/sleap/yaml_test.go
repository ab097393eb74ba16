package sleap

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// useConfig does with a text what a submit does, and what `jobs` does with a stored record of it.
func useConfig(t *testing.T, text string) {
	t.Helper()
	testenv.Allocates(t, 192<<20, func() {
		spec := &room.TrainSpec{Configs: []room.TrainConfig{{Content: text}}}
		config, _ := ParseConfig([]byte(text))
		config.Inputs(spec)
		config.Secrets(spec)
		SettingsOf(room.JobSpec{Train: spec})
	})
}

func numbered(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestWhatAConfigDecodesToIsBounded(t *testing.T) {
	long := strings.Repeat("x", 300_000)
	for name, tc := range map[string]struct{ text, want string }{
		"aliases of a long text": {"a: &a " + long + "\nb: [" + strings.Repeat("*a,", 7000) + "]", "4 MiB"},
		"a long key over many":   {"? " + long + "\n: {" + numbered("k%d: 1,", 1000) + "}", "4 MiB"},
		"an alias as that key":   {"a: &a " + long + "\n*a : {" + numbered("k%d: 1,", 1000) + "}", "4 MiB"},
		"an alias in itself":     {"a: &a [*a]", "64 levels"},
		"one key 10,000 times":   {strings.Repeat("a: 1\n", 10_000), "1000 keys"},
		"one key 1000 times":     {strings.Repeat("a: 1\n", 1000), `line 2: mapping key "a" already defined at line 1`},
		"half a million values":  {"a: [" + strings.Repeat("1,", 500_000) + "]", "50000 lines"},
		"a long tag":             {"%TAG ! " + long + "\n---\na: [" + strings.Repeat("!a 1,", 20_000) + "]", "%TAG"},
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := ParseConfig([]byte(tc.text)); err == nil || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("got %.200v, want %q", err, tc.want)
			}
			useConfig(t, tc.text)
		})
	}
}

func TestAliasesAndLongListsStillWork(t *testing.T) {
	paths := numbered("  - /data/"+strings.Repeat("folder-1/", 20)+"%d.slp\n", MaxLabelsFiles)
	config, err := ParseConfig([]byte("base: &base\n  train_labels_path: &all\n" + paths +
		"data_config:\n  <<: *base\n  val_labels_path: *all\n"))
	if err != nil || len(config.values(KeyLabels)) != MaxLabelsFiles || len(config.values(KeyValLabels)) != MaxLabelsFiles {
		t.Errorf("the lists were not read: %v", err)
	}
}

func TestIncludedFilesShareTheLimits(t *testing.T) {
	config, err := ParseConfig([]byte("defaults: [a, b, c]"))
	if err != nil {
		t.Fatal(err)
	}
	for want, text := range map[string]string{
		"1024 KiB together": "a: " + strings.Repeat("x", 400_000),
		"4 MiB":             "a: [" + strings.Repeat("1,", 12_000) + "]",
	} {
		_, err := config.Includes("dir", func(string) ([]byte, error) { return []byte(text), nil })
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAConfigOfManySecretsShowsNoSettings(t *testing.T) {
	text := numbered("s%d: {"+numbered("secret%d_a: '${a}',", 1000)+"}\n", 10) + "copy: long-enough\nsecret: long-enough"
	useConfig(t, text)
	settings := SettingsOf(room.JobSpec{Train: &room.TrainSpec{Configs: []room.TrainConfig{{Content: text}}}})
	if shown, ok := settings["copy"]; ok {
		t.Errorf("a secret's copy shows as %q, want no setting of this config", shown)
	}
}

// FuzzRepetitiveConfig repeats two parts of the text, as a zip can at no cost.
func FuzzRepetitiveConfig(f *testing.F) {
	f.Add("a: &a ", "x", "\nb: [", "*a,", "]", uint8(18), uint8(12))
	f.Add("", "a: 1\n", "", "", "", uint8(13), uint8(0))
	f.Add("a: ", "{b: ", "1", "}", "", uint8(5), uint8(5))
	f.Fuzz(func(t *testing.T, start, first, middle, second, end string, firsts, seconds uint8) {
		repeat := func(part string, doublings uint8) string {
			return strings.Repeat(part, min(1<<(doublings%20), MaxConfigBytes/2/(len(part)+1)))
		}
		useConfig(t, start+repeat(first, firsts)+middle+repeat(second, seconds)+end)
	})
}

func TestARunNameIsReadAsWritten(t *testing.T) {
	for _, name := range []string{"2026-01-15", "260115_1200", "010", "1.10", "1e3", "no"} {
		config, err := ParseConfig([]byte("trainer_config:\n  run_name: " + name))
		if err != nil || config.RunName() != name {
			t.Errorf("%s is read as %q: %v", name, config.RunName(), err)
		}
	}
	config, err := ParseConfig([]byte(`{"trainer_config": {"run_name": "\ud83d\udc2d\\ud83d\\udc2d"}}`))
	if want := `🐭\ud83d\udc2d`; err != nil || config.RunName() != want {
		t.Errorf("%s is read as %q: %v", want, config.RunName(), err)
	}
}

func TestADateInAConfigIsText(t *testing.T) {
	config, err := ParseConfig([]byte("data_config:\n  cache_img_path: 2026-01-15"))
	if got := config.setting(&room.TrainSpec{}, "data_config.cache_img_path"); err != nil || got != "2026-01-15" {
		t.Errorf("the date is read as %q: %v", got, err)
	}
}

func TestANoBreakSpaceInAConfigIsNamed(t *testing.T) {
	for _, text := range []string{
		"trainer_config:\n\u00a0\u00a0max_epochs: 3\n",
		"seed: 1\nmax_epochs:\u00a03\nrun_name: a\n",
	} {
		if _, err := ParseConfig([]byte(text)); err == nil || !strings.Contains(err.Error(), "line 2 has a no-break space") {
			t.Errorf("%q gave %v; want the space named", text, err)
		}
	}
}
