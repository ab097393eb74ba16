package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"
)

// examples has a command line for each command, by the words that lead to it.
var examples = map[string]string{
	"gui":         "labels.slp",
	"train":       "--config centroid.yaml centered_instance.yaml --labels labels.slp --fetch models",
	"track":       "--data-path videos --model-paths models/mice.centroid models/mice.centered_instance --tracking --fetch out",
	"run":         "-- ffprobe clip.mp4",
	"status":      "--room lab",
	"jobs":        "--state running,queued",
	"logs":        "-f last",
	"wait":        "job_1a2b3c4d",
	"fetch":       "last results",
	"retry":       "last --batch-size 2",
	"stop":        "mice",
	"cancel":      "1a2b3c4d",
	"dashboard":   "--room lab",
	"tui":         "--room lab",
	"watch":       "--since 0",
	"ls":          "models",
	"put":         "day1 videos/",
	"get":         "models/mice.centroid .",
	"cat":         "models/mice.centroid/training_log.csv",
	"mkdir":       "videos/day2",
	"mv":          "videos/day1 videos/monday",
	"rm":          "-r videos/old",
	"edit":        "centroid.yaml",
	"forward":     "6006",
	"workers":     "--room lab",
	"client":      "--worker gpu1",
	"doctor":      "--room lab",
	"demo":        "clip.mp4",
	"worker":      "--mount /data",
	"relay":       "--listen :8080",
	"audit":       "--since 7d --action remove",
	"room invite": "--for visitor --expires 30d",
	"room revoke": "visitor",
	"room use":    "lab --relay wss://relay.example.org",
	"completion":  "bash",
}

// exampleOf takes a command's whole name, such as "sleap-rtc client ls". It is "" for a command with no example.
func exampleOf(name string) string {
	words := strings.TrimPrefix(strings.TrimPrefix(name, "sleap-rtc "), "client ")
	if examples[words] == "" {
		return ""
	}
	return "sleap-rtc " + words + " " + examples[words]
}

var fullFlagHelp = cli.FlagStringer

func init() {
	cli.FlagStringer = flagHelp
	cli.HelpPrinter = printHelp
}

func printHelp(out io.Writer, _ string, subject any) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if command, ok := subject.(*cli.Command); ok && command.HelpName != "sleap-rtc" {
		_, _ = io.WriteString(w, commandHelp(command))
	} else {
		_, _ = io.WriteString(w, programHelp())
	}
	_ = w.Flush()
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

func commandHelp(c *cli.Command) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n", c.HelpName, c.Usage)
	if example := exampleOf(c.HelpName); example != "" {
		fmt.Fprintf(&b, "\nEXAMPLE:\n  %s\n", example)
	}
	usage := "[FLAGS] " + c.ArgsUsage
	if slices.ContainsFunc(c.VisibleCommands(), func(sub *cli.Command) bool { return sub.Name != "help" }) {
		usage = "[COMMAND] " + usage
	}
	fmt.Fprintf(&b, "\nUSAGE:\n  %s %s\n", c.HelpName, strings.TrimSpace(usage))
	if c.Description != "" {
		fmt.Fprintf(&b, "\n  %s\n", strings.ReplaceAll(c.Description, "\n", "\n  "))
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
