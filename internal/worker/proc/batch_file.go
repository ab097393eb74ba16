package proc

import (
	"fmt"
	"path/filepath"
	"strings"
)

// argvForWindows guards a batch file, whose command line Windows hands to cmd.exe. That would look
// for the first word in the working directory, and run what follows a & in any other as a command.
func argvForWindows(program string, argv []string) ([]string, error) {
	if extension := strings.ToLower(filepath.Ext(program)); extension != ".bat" && extension != ".cmd" {
		return argv, nil
	}
	for _, word := range argv[1:] {
		if i := strings.IndexAny(word, "&|<>^%!\"\r\n"); i >= 0 {
			return nil, fmt.Errorf("%s is a batch file, so no argument may hold %q; use an .exe", program, word[i])
		}
	}
	return append([]string{program}, argv[1:]...), nil
}
