package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"
)

var fullFlagHelp = cli.FlagStringer

func init() {
	cli.FlagStringer = flagHelp
	cli.HelpPrinter = printHelp
}

func printHelp(out io.Writer, _ string, subject any) {
	width, _ := terminalSize()
	var aligned strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	if command, ok := subject.(*cli.Command); ok && command.HelpName != "sleap-rtc" {
		_, _ = io.WriteString(w, commandHelp(command, width > 0))
	} else {
		_, _ = io.WriteString(w, programHelp())
	}
	_ = w.Flush()
	for line := range strings.Lines(aligned.String()) {
		_, _ = fmt.Fprintln(out, wrapHelp(strings.TrimSuffix(line, "\n"), width))
	}
}

// wrapHelp breaks a line between words, and goes on below the start of its last column.
// A command line stays whole, also between backticks, so that it can be copied. A width of 0 is no limit.
func wrapHelp(line string, width int) string {
	const narrowestText = 20
	indent := 0
	if gap := strings.LastIndex(line, "  "); gap >= 0 {
		indent = gap + len("  ")
	}
	if width-indent < narrowestText || strings.HasPrefix(line, "  sleap-rtc ") {
		return line
	}
	var b strings.Builder
	for len(line) > width {
		space := strings.LastIndex(line[:width+1], " ")
		for space > indent && strings.Count(line[:space], "`")%2 == 1 {
			space = strings.LastIndex(line[:space], " ")
		}
		if space <= indent {
			break
		}
		b.WriteString(line[:space] + "\n")
		line = strings.Repeat(" ", indent) + line[space+1:]
	}
	return b.String() + line
}

func programHelp() string {
	var b strings.Builder
	fmt.Fprintf(&b, "sleap-rtc: %s\n\nUSAGE:\n  sleap-rtc COMMAND [FLAGS] [ARGUMENTS]\n", programUsage)
	for _, group := range commandGroups() {
		listCommands(&b, strings.ToUpper(group.task), group.commands)
	}
	b.WriteString("\n`sleap-rtc COMMAND --help` has a command's flags and an example, and `sleap-rtc --version` the version.\n")
	return b.String()
}

// commandHelp puts the description on one line if it is to be wrapped.
func commandHelp(c *cli.Command, wrapped bool) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n", c.HelpName, c.Usage)
	fmt.Fprintf(&b, "\nEXAMPLE:\n  %s\n", exampleOf(c.HelpName))
	usage := "[FLAGS] " + c.ArgsUsage
	if slices.ContainsFunc(c.VisibleCommands(), func(sub *cli.Command) bool { return sub.Name != "help" }) {
		usage = "[COMMAND] " + usage
	}
	fmt.Fprintf(&b, "\nUSAGE:\n  %s %s\n", c.HelpName, strings.TrimSpace(usage))
	if c.Description != "" {
		lineEnd := "\n  "
		if wrapped {
			lineEnd = " "
		}
		fmt.Fprintf(&b, "\n  %s\n", strings.ReplaceAll(c.Description, "\n", lineEnd))
	}
	listCommands(&b, "COMMANDS", c.VisibleCommands())
	flags, connects := ownFlags(c)
	if c.Name == "client" {
		flags, connects = clientFlags(), false
	} else if connects {
		flags = append(flags, jsonFlag())
	}
	if len(flags) > 0 {
		b.WriteString("\nFLAGS:\n")
	}
	for _, flag := range flags {
		fmt.Fprintf(&b, "  %s\n", flag)
	}
	if connects {
		b.WriteString("\nIt also takes --room, --worker and the other connection flags of `sleap-rtc client --help`.\n")
	}
	return b.String()
}

func listCommands(b *strings.Builder, heading string, commands []*cli.Command) {
	commands = slices.DeleteFunc(slices.Clone(commands), func(c *cli.Command) bool { return c.Hidden || c.Name == "help" })
	if len(commands) > 0 {
		fmt.Fprintf(b, "\n%s:\n", heading)
	}
	for _, c := range commands {
		fmt.Fprintf(b, "  %s\t%s\n", c.Name, c.Usage)
	}
}

// ownFlags leaves out the connection flags, if the command has them all.
func ownFlags(c *cli.Command) (own []cli.Flag, connects bool) {
	all := slices.DeleteFunc(c.VisibleFlags(), func(flag cli.Flag) bool { return flag == cli.HelpFlag })
	shared := clientFlags()
	own = slices.DeleteFunc(slices.Clone(all), func(flag cli.Flag) bool {
		return slices.ContainsFunc(shared, func(other cli.Flag) bool { return other.Names()[0] == flag.Names()[0] })
	})
	if len(all)-len(own) < len(shared) {
		return all, false
	}
	return own, true
}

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
