package main

import (
	"fmt"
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
		fmt.Fprintf(b, "\n```sh\n%s\n```\n", exampleOf(name))
		own, connects := ownFlags(c)
		if connects || len(own) > 0 {
			b.WriteString("\n")
		}
		writeFlags(b, own)
		if connects {
			b.WriteString("- the connection flags\n")
		}
		if c.Name != "client" {
			writeCommands(b, name, c.VisibleCommands())
		}
	}
}

func writeFlags(b *strings.Builder, flags []cli.Flag) {
	for _, flag := range flags {
		names, usage, _ := strings.Cut(flag.String(), "\t")
		fmt.Fprintf(b, "- `%s`: %s\n", names, usage)
	}
}
