package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// Each script asks the program for the words that may follow, so none goes stale.
var completionScripts = map[string]string{
	// The bash of macOS is 3.2, which has no mapfile and cannot source a pipe.
	"bash": `_sleap_rtc() {
  local word
  COMPREPLY=()
  while IFS= read -r word; do
    COMPREPLY+=("$word")
  done < <(sleap-rtc completion --words -- "${COMP_WORDS[@]:1:COMP_CWORD}")
}
complete -o default -F _sleap_rtc sleap-rtc
`,
	"zsh": `#compdef sleap-rtc
_sleap-rtc() {
  local -a found=(${(f)"$(sleap-rtc completion --words -- "${(@)words[2,CURRENT]}")"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _sleap-rtc ]]; then _sleap-rtc; else compdef _sleap-rtc sleap-rtc; fi
`,
	"fish": `complete -c sleap-rtc -a '(sleap-rtc completion --words -- (commandline -opc)[2..] (commandline -ct)"")'
`,
	"powershell": `Register-ArgumentCompleter -Native -CommandName sleap-rtc -ScriptBlock {
  param($word, $ast)
  $words = @($ast.CommandElements | Select-Object -Skip 1 | ForEach-Object { "$_" })
  if (-not $word) { $words += ' ' }
  sleap-rtc completion --words '--' @words
}
`,
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:        "completion",
		Usage:       "print a script that completes commands and flags",
		ArgsUsage:   "bash|zsh|fish|powershell",
		Description: "For bash, add `eval \"$(sleap-rtc completion bash)\"` to ~/.bashrc.",
		Flags:       []cli.Flag{&cli.BoolFlag{Name: "words", Hidden: true}},
		Action: func(c *cli.Context) error {
			if c.Bool("words") {
				printCompletions(c.App, c.Args().Slice())
				return nil
			}
			script, ok := completionScripts[c.Args().First()]
			if !ok || c.NArg() != 1 {
				return usagef(c, "name one of %s", c.Command.ArgsUsage)
			}
			_, err := fmt.Print(script)
			return err
		},
	}
}

// printCompletions prints the commands or flags that start with the last word.
func printCompletions(app *cli.App, words []string) {
	command := &cli.Command{Subcommands: app.Commands}
	last := ""
	for _, word := range words {
		if sub := command.Command(last); sub != nil {
			command = sub
		}
		last = strings.TrimSpace(word)
	}
	var choices []string
	for _, sub := range command.VisibleCommands() {
		choices = append(choices, sub.Name)
	}
	if strings.HasPrefix(last, "-") {
		for _, flag := range command.VisibleFlags() {
			choices = append(choices, "--"+flag.Names()[0])
		}
	}
	for _, choice := range choices {
		if strings.HasPrefix(choice, last) {
			resultf("%s", choice)
		}
	}
}
