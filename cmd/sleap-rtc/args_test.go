package main

import (
	"slices"
	"testing"

	"github.com/urfave/cli/v2"
)

func TestNoNumberIsReadAsOctal(t *testing.T) {
	got, err := reorderArgs(newApp(), []string{"sleap-rtc", "train", "--gpus", "010", "--retries=08", "--run-name", "007"})
	if want := []string{"sleap-rtc", "train", "--gpus=10", "--retries=8", "--run-name=007"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
	for commands := newApp().Commands; len(commands) > 0; commands = slices.Concat(commands[1:], commands[0].Subcommands) {
		for _, flag := range commands[0].Flags {
			if f, ok := flag.(*cli.IntFlag); ok && len(f.EnvVars) > 0 && f.Base != 10 {
				t.Errorf("%s needs Base: 10, or 010 in it is 8", f.EnvVars[0])
			}
		}
	}
}
