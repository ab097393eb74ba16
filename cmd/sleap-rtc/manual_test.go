package main

import (
	"os"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/cli.md")
	if err != nil || !strings.HasSuffix(string(page), reference()) {
		t.Fatalf("docs/reference/cli.md is stale; run `task docs` (%v)", err)
	}
}

func TestEachExampleIsACommandLine(t *testing.T) {
	for words := range examples {
		example := strings.Fields(exampleOf("sleap-rtc " + words))
		app := newApp()
		command := &cli.Command{Subcommands: app.Commands}
		for name := range strings.FieldsSeq(words) {
			command = command.Command(name)
		}
		ran := false
		command.Before = nil
		command.Action = func(*cli.Context) error {
			ran = true
			return nil
		}
		args, err := reorderArgs(app, example)
		if err == nil {
			err = app.Run(args)
		}
		if err != nil || !ran {
			t.Errorf("%v did not reach its command: %v", example, err)
		}
	}
}
