package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cpuguy83/go-md2man/v2/md2man"
	"github.com/urfave/cli/v2"
)

func manualCommand() *cli.Command {
	return &cli.Command{
		Name:   "manual",
		Usage:  "print the man page",
		Hidden: true,
		Flags:  []cli.Flag{switchFlag("markdown", "print docs/reference/cli.md instead")},
		Action: func(c *cli.Context) error {
			text := "# Command reference\n\n`task docs` writes this page from the commands.\n\n" + reference()
			if !c.Bool("markdown") {
				head := "% sleap-rtc 1\n\n# NAME\n\nsleap-rtc - " + c.App.Usage + "\n\n# DESCRIPTION\n\n"
				text = string(md2man.Render([]byte(head + reference())))
			}
			_, err := fmt.Print(text)
			return err
		},
	}
}

var fullFlagHelp = cli.FlagStringer

func init() { cli.FlagStringer = flagHelp }

// flagHelp keeps the first column narrow: the library lists every spelling
// there, and all of them twice for a flag that may be repeated.
func flagHelp(flag cli.Flag) string {
	names, usage, _ := strings.Cut(fullFlagHelp(flag), "\t")
	names, _, repeatable := strings.Cut(names, " [ ")
	first, _, _ := strings.Cut(names, ", ")
	if repeatable {
		first += "..."
	}
	var others []string
	for _, alias := range flag.Names()[1:] {
		if !strings.Contains(alias, "_") { // Those are the Python tool's spellings of the same words.
			others = append(others, withDashes(alias))
		}
	}
	if len(others) > 0 {
		usage += " (also " + strings.Join(others, ", ") + ")"
	}
	return first + "\t" + usage
}

const referenceIntro = `Flags may stand anywhere before ` + "`--`" + `. Results go to stdout and all else to stderr.

The exit code is 0, 1 for a failure, 2 for a mistake on the command line, 69 if the relay or the worker is
unreachable, 77 if a handshake, token, read-only role or login is refused, and 130 after Ctrl-C. A command that
follows a job ends with the job's code.
`

func reference() string {
	var b strings.Builder
	b.WriteString(referenceIntro + "\n## Connection flags\n\n")
	writeFlags(&b, clientFlags())
	writeCommands(&b, "sleap-rtc", newApp().VisibleCommands())
	return b.String()
}

func writeCommands(b *strings.Builder, parent string, commands []*cli.Command) {
	for _, c := range commands {
		name := parent + " " + c.Name
		fmt.Fprintf(b, "\n## %s\n\n`%s`: %s.\n", name, strings.TrimSpace(name+" "+c.ArgsUsage), c.Usage)
		if c.Description != "" {
			fmt.Fprintf(b, "\n%s\n", c.Description)
		}
		own := slices.DeleteFunc(c.VisibleFlags(), func(flag cli.Flag) bool {
			return slices.ContainsFunc(clientFlags(), func(shared cli.Flag) bool { return shared.String() == flag.String() })
		})
		connects := len(c.VisibleFlags())-len(own) == len(clientFlags())
		if !connects {
			own = c.VisibleFlags()
		}
		if connects || len(own) > 0 {
			b.WriteString("\n")
		}
		writeFlags(b, own)
		if connects {
			b.WriteString("- the connection flags\n")
		}
		writeCommands(b, name, c.VisibleCommands())
	}
}

func writeFlags(b *strings.Builder, flags []cli.Flag) {
	for _, flag := range flags {
		names, usage, _ := strings.Cut(flag.String(), "\t")
		fmt.Fprintf(b, "- `%s`: %s\n", names, usage)
	}
}
