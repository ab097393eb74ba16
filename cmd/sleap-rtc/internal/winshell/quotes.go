// Package winshell does for a command line what the shells of Windows leave to each program, or get wrong.
package winshell

import (
	"regexp"
	"strings"
)

var (
	// word is one argument as Windows reads it. A quote that is never closed takes the rest of the line.
	word = regexp.MustCompile(`^\s*(?:\\\\|\\"|"(?:\\\\|\\"|[^"])*(?:"|$)|[^\s"])*`)
	// quotedFolder is an argument whose first inner quote follows one backslash, and ends it.
	quotedFolder = regexp.MustCompile(`^(\s*[^\s"]*"[^"]*[^"\\])\\"(\s|$)`)
)

// MendQuotes doubles the backslash in ".\my videos\", which otherwise hides the quote and swallows the arguments
// after it. PowerShell 5.1 and cmd pass a folder on like that. It leaves a quote that may be meant, and all after --.
func MendQuotes(line string) string {
	var mended strings.Builder
	for strings.TrimSpace(line) != "" {
		if folder := quotedFolder.FindStringSubmatch(line); folder != nil {
			if start := folder[1]; strings.Contains(start, `\`) || endsInQuotes(line) {
				line = start + `\` + line[len(start):]
			}
		}
		next := word.FindString(line)
		if strings.TrimSpace(next) == "--" {
			break
		}
		mended.WriteString(next)
		line = line[len(next):]
	}
	return mended.String() + line
}

var escapes = strings.NewReplacer(`\\`, "", `\"`, "")

func endsInQuotes(line string) bool { return strings.Count(escapes.Replace(line), `"`)%2 == 1 }
