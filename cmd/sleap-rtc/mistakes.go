package main

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/nearest"
)

// This file answers a mistaken command line with what the user may have meant.

const acceptHint = "to use an invitation, run `sleap-rtc room accept` and paste it"

// otherWords has what other programs call our commands.
var otherWords = map[string]string{
	"upload":   "put",
	"download": "get",
	"predict":  "track",
	"infer":    "track",
	"kill":     "cancel",
	"ps":       "jobs",
	"queue":    "jobs",
	"tail":     "logs -f",
	"resume":   "retry",
	"dir":      "ls",
	"cp":       "put",
	"scp":      "put",
	"version":  "--version",
}

func unknownCommand(command *cli.Command, path []string, word string) error {
	parent := strings.Join(path, " ")
	e := fault.New(fault.Usage, "%s has no command %q", parent, clipIfLong(word))
	if word == "join" {
		e = e.Hint(acceptHint)
	}
	if ours := otherWords[word]; ours != "" && command.Command("jobs") != nil {
		return e.Hint("did you mean `sleap-rtc %s`?", ours)
	}
	var names []string
	for _, c := range command.VisibleCommands() {
		if c.Command(word) != nil {
			return e.Hint("%s: `%s %s %s`", c.Command(word).Usage, parent, c.Name, word)
		}
		names = append(names, c.Name)
	}
	if meant := nearest.Word(word, names); meant != "" {
		return e.Hint("did you mean `%s %s`?", parent, meant)
	}
	return e.Hint("`%s --help` lists its commands", parent)
}

func usageError(c *cli.Context, err error, _ bool) error {
	name, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: -")
	if !unknown {
		return explainBadValue(c, err)
	}
	if c.Command.Name == "run" {
		return unknownFlag(name, nil).Hint("put -- before the program: sleap-rtc run -- PROGRAM ARGS")
	}
	e := unknownFlag(name, c.Command.VisibleFlags())
	if c.Command.Name == "track" {
		return e.Hint("sleap-nn's own flags go at the end, after --; see `%s --help`", c.Command.HelpName)
	}
	return e.Hint("see `%s --help`", c.Command.HelpName)
}

func unknownFlag(name string, known []cli.Flag) *fault.Error {
	e := fault.New(fault.Usage, "unknown flag %s", withDashes(clipIfLong(name)))
	var names []string
	for _, flag := range known {
		names = append(names, flag.Names()[0])
	}
	if meant := nearest.Word(name, names); meant != "" {
		e = e.Hint("did you mean %s?", withDashes(meant))
	}
	return e
}

// badValue matches what the flag package says of a value that it cannot read.
var badValue = regexp.MustCompile(`^invalid (?:boolean )?value (".*") for (?:flag )?-([\w-]+): `)

func explainBadValue(c *cli.Context, err error) error {
	match := badValue.FindStringSubmatch(err.Error())
	if match == nil {
		return usagef(c, "%v", err)
	}
	value, _ := strconv.Unquote(match[1]) // The flag package wrote it with %q.
	name := match[2]
	var wanted string
	switch findFlag(c.Command, name).(type) {
	case *cli.BoolFlag:
		wanted = "true, false or no value"
	case *cli.IntFlag, *cli.Int64Flag:
		wanted = "a whole number"
	case *cli.UintFlag:
		wanted = "a whole number, 0 or more"
	case *cli.DurationFlag:
		wanted = "a time such as 30s, 10m or 2h"
	default:
		return usagef(c, "%v", err)
	}
	return usagef(c, "%s takes %s, not %q", withDashes(name), wanted, clipIfLong(value))
}

// habits are the flags that a shell's command of the same name has, and ours does not need.
var habits = []struct {
	command string
	flags   []string
	hint    string
}{
	{"rm", []string{"-rf", "-fr", "-Rf", "-fR"}, "use -r; rm never asks, so it has no -f"},
	{"rm", []string{"-f"}, "leave it out; rm never asks"},
	{"ls", []string{"-l", "-a", "-la", "-al", "-lh", "-lah"}, "leave it out; ls always shows sizes and times"},
	{"mkdir", []string{"-p"}, "leave it out; mkdir always makes the folders above"},
	{"put", []string{"-R", "--recursive"}, "leave it out; a folder needs no flag"},
	{"get", []string{"-R", "--recursive"}, "leave it out; a folder needs no flag"},
	{"jobs", []string{"-a", "--all"}, "-n 0 shows all jobs, and --wide all columns"},
}

func checkHabits(command string, flags []string) error {
	for _, habit := range habits {
		for _, flag := range flags {
			if habit.command == command && slices.Contains(habit.flags, flag) {
				return fault.New(fault.Usage, "unknown flag %s", flag).Hint("%s", habit.hint)
			}
		}
	}
	return nil
}

// explainDashR is for a put or get that did not get to its files. As in `scp -r FOLDER`, the user may have meant no room.
func explainDashR(typed []string, err error) error {
	copies := slices.Contains(typed, "put") || slices.Contains(typed, "get")
	if err == nil || fault.KindOf(err) == fault.Failed || !copies || !slices.Contains(typed, "-r") {
		return err
	}
	return withFirstHint(err, "-r is short for --room; a folder needs no flag")
}

// withFirstHint puts a hint before those that err has.
func withFirstHint(err error, hint string) error {
	e := fault.New(fault.KindOf(err), "%w", err).Hint("%s", hint)
	for _, other := range fault.HintsOf(err) {
		if other != hint {
			e = e.Hint("%s", other)
		}
	}
	return e
}
