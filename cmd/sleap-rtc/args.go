package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// listFlags take every word up to the next flag: --model-paths A B.
var listFlags = sleapListFlags()

// reorderArgs rewrites a command line as commands, then flags, then arguments,
// the only order that urfave/cli reads. Users may put flags anywhere before "--".
func reorderArgs(app *cli.App, args []string) ([]string, error) {
	command := &cli.Command{Name: app.Name, Flags: app.Flags, Subcommands: app.Commands}
	path := []string{app.Name}
	var flags, operands []string
	rest := args[1:]
	for len(rest) > 0 {
		word := rest[0]
		used := 1
		switch {
		case word == "--":
			operands = append(operands, rest[1:]...)
			used = len(rest)
		case isFlag(word):
			group, n, err := takeFlag(command, path, rest)
			if err != nil {
				return nil, err
			}
			flags = append(flags, group...)
			used = n
		case len(command.Subcommands) == 0 || len(operands) > 0:
			operands = append(operands, word)
		case word == "help":
			flags = append(flags, "--help")
		case command.Command(word) == nil:
			// The word may be the value of a flag that is misspelt.
			if name := firstUnknownFlag(command, flags); name != "" {
				return nil, unknownFlag(name, clientFlags()).Hint("see `%s --help`", strings.Join(path, " "))
			}
			return nil, unknownCommand(command, path, word)
		default:
			command = command.Command(word)
			path = append(path, command.Name)
		}
		rest = rest[used:]
	}
	if slices.Contains(flags, "--help") {
		return append(path, "--help"), nil
	}
	if err := checkHabits(command.Name, flags); err != nil {
		return nil, err
	}
	normalizeFlags(command, flags)
	if portable.Windows {
		expandHomes(command.Name, flags, operands)
	}
	if err := checkRepeats(command.Name, flags); err != nil {
		return nil, err
	}
	if len(operands) > 0 {
		flags = append(flags, "--")
	}
	return slices.Concat(path, flags, operands), nil
}

// normalizeFlags gives each flag that has a value its first name, as urfave/cli refuses a mixture of names.
// It takes the zeros from the front of a whole number, as urfave/cli would read 010 as 8.
func normalizeFlags(command *cli.Command, flags []string) {
	for i, word := range flags {
		name, value, hasValue := strings.Cut(strings.TrimLeft(word, "-"), "=")
		flag := findFlag(command, name)
		if flag == nil || !hasValue {
			continue
		}
		switch flag.(type) {
		case *cli.IntFlag, *cli.Int64Flag, *cli.UintFlag:
			if n, err := strconv.ParseInt(strings.TrimSpace(value), 10, 64); err == nil {
				value = strconv.FormatInt(n, 10)
			}
		}
		flags[i] = "--" + flag.Names()[0] + "=" + value
	}
}

func isFlag(word string) bool { return len(word) > 1 && word[0] == '-' }

func isNumber(word string) bool { return word != "" && strings.Trim(word, "0123456789") == "" }

// withDashes gives a flag of one letter one dash, and any other two.
func withDashes(name string) string {
	if len(name) == 1 {
		return "-" + name
	}
	return "--" + name
}

// takeFlag returns the flag at the start of words in the form --name=value,
// and the number of words that it took.
func takeFlag(command *cli.Command, path, words []string) (group []string, used int, err error) {
	name, _, hasValue := strings.Cut(strings.TrimLeft(words[0], "-"), "=")
	if name == "help" || name == "h" {
		return []string{"--help"}, 1, nil
	}
	if count, joined := strings.CutPrefix(words[0], "-n"); joined && isNumber(count) && findFlag(command, "n") != nil {
		return []string{"-n=" + count}, 1, nil
	}
	flag := findFlag(command, name)
	valued, _ := flag.(cli.DocGenerationFlag)
	if hasValue || valued == nil || !valued.TakesValue() {
		return words[:1], 1, nil
	}
	if len(words) == 1 || words[1] == "--" || isKnownFlag(command, words[1]) {
		return nil, 0, fault.New(fault.Usage, "%s needs a value", withDashes(name)).
			Hint("see `%s --help`", strings.Join(path, " "))
	}
	many := slices.Contains(listFlags, flag.Names()[0])
	for i, word := range words[1:] {
		if i > 0 && (!many || isFlag(word) || command.Command(word) != nil) {
			break
		}
		group = append(group, "--"+flag.Names()[0]+"="+word)
	}
	return group, 1 + len(group), nil
}

// isKnownFlag tells a forgotten value from one that starts with a dash, as a
// URL-safe secret may.
func isKnownFlag(command *cli.Command, word string) bool {
	name, _, _ := strings.Cut(strings.TrimPrefix(word, "--"), "=")
	return strings.HasPrefix(word, "--") && findFlag(command, name) != nil
}

func firstUnknownFlag(command *cli.Command, flags []string) string {
	for _, word := range flags {
		name, _, _ := strings.Cut(strings.TrimLeft(word, "-"), "=")
		if name != "help" && name != "version" && findFlag(command, name) == nil {
			return name
		}
	}
	return ""
}

// findFlag looks below the command too, since a flag may come before its command.
func findFlag(c *cli.Command, name string) cli.Flag {
	for _, flag := range c.Flags {
		if slices.Contains(flag.Names(), name) {
			return flag
		}
	}
	for _, sub := range c.Subcommands {
		if flag := findFlag(sub, name); flag != nil {
			return flag
		}
	}
	return nil
}

// clipIfLong is for a word that an error repeats. A long one may be a secret typed in the wrong place.
func clipIfLong(word string) string {
	const longestWhole = 20
	if len(word) > longestWhole {
		return safetext.Clip(word, 4) + "…"
	}
	return word
}

// usagef is an error in the command line, with a pointer to the command's help.
func usagef(c *cli.Context, format string, args ...any) error {
	return fault.New(fault.Usage, format, args...).Hint("see `%s --help`", c.Command.HelpName)
}

// wantArgs refuses fewer than least arguments, or more than most.
func wantArgs(c *cli.Context, least, most int) error {
	switch {
	case c.NArg() < least:
		return usagef(c, "%s needs %s", c.Command.Name, c.Command.ArgsUsage)
	case c.NArg() > most:
		return usagef(c, "unexpected argument %q", clipIfLong(c.Args().Get(most)))
	}
	return nil
}

func switchFlag(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

// optionalFlag returns a flag's value, or nil if the user left it out.
func optionalFlag[T any](c *cli.Context, name string, value func(string) T) *T {
	if !c.IsSet(name) {
		return nil
	}
	return new(value(name))
}
