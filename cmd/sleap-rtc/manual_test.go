package main

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	testenv.NotOnWindows(t, "its help writes a variable as %NAME%")
	page, err := os.ReadFile("../../docs/reference/cli.md")
	if err != nil || !strings.HasSuffix(string(page), reference()) {
		t.Fatalf("docs/reference/cli.md is stale; run `task docs` (%v)", err)
	}
}

// eachCommand visits the commands that the help lists, with the words that lead to each.
func eachCommand(parent string, commands []*cli.Command, visit func(words string, c *cli.Command)) {
	for _, c := range commands {
		words := strings.TrimSpace(parent + " " + c.Name)
		if c.Hidden || parent == "client" {
			continue
		}
		visit(words, c)
		eachCommand(words, c.Subcommands, visit)
	}
}

func TestEachCommandHasAnExampleThatReachesIt(t *testing.T) {
	count := 0
	eachCommand("", commands(), func(words string, _ *cli.Command) {
		count++
		if _, ok := examples[words]; !ok {
			t.Errorf("%s has no example", words)
		}
		app := newApp()
		reached := ""
		eachCommand("", app.Commands, func(words string, c *cli.Command) {
			c.Before = nil
			c.Action = func(*cli.Context) error {
				reached = words
				return nil
			}
		})
		example := strings.Fields(exampleOf("sleap-rtc " + words))
		args, err := reorderArgs(app, example)
		if err == nil {
			err = app.Run(args)
		}
		if err != nil || !strings.HasPrefix(reached, words) {
			t.Errorf("%v reached %q, and not its command: %v", example, reached, err)
		}
	})
	if count != len(examples) {
		t.Errorf("%d examples for %d commands", len(examples), count)
	}
}

func TestHelpWrapsBetweenWords(t *testing.T) {
	const example = "  sleap-rtc train --config centroid.yaml --labels labels.slp"
	for _, want := range []string{
		"  --fetch DIR  bring the results into\n               the local DIR",
		"  An option replaces the job's, as does\n  --batch-size.",
		"For the other flags, see\n`sleap-rtc client --help`.",
		"  " + strings.Repeat("x", 50),
		example,
	} {
		line := regexp.MustCompile(`\n *`).ReplaceAllString(want, " ")
		if got := wrapHelp(line, 39); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
		if got := wrapHelp(line, 0); got != line {
			t.Errorf("with no terminal, got\n%s\nwant the line as it is", got)
		}
	}
}
