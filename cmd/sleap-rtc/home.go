package main

import (
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
)

// expandHomes replaces a leading ~ in the words that may be paths of this machine, as the shells of Windows do not.
func expandHomes(command string, flags, operands []string) {
	expand := func(word string) string {
		expanded := config.ExpandHome(word)
		if expanded != word && strings.TrimRight(word, `/\`) != word {
			expanded += string(filepath.Separator) // It says that a folder is meant.
		}
		return expanded
	}
	for i, flag := range flags {
		if name, value, ok := strings.Cut(flag, "="); ok && name != "--output" {
			flags[i] = name + "=" + expand(value)
		}
	}
	for i, word := range operands {
		isDestination := i > 0 && i == len(operands)-1
		if command == "gui" || (command == "put" && !isDestination) || (command == "get" && isDestination) {
			operands[i] = expand(word)
		}
	}
}
