package nearest

import (
	"strings"
	"testing"
)

func TestWord(t *testing.T) {
	choices := []string{"track", "train", "login", "logs", "max-epochs", "working_dir", "client"}
	for word, want := range map[string]string{
		"trian": "train", "TRAIN": "train", "log": "logs", "clinet": "client", "epochs": "max-epochs", "workingdir": "working_dir",
		"": "", "x": "", "frobnicate": "", "train" + strings.Repeat("n", 40): "",
	} {
		if got := Word(word, choices); got != want {
			t.Errorf("%q gave %q, want %q", word, got, want)
		}
	}
}
