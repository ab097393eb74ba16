package client

import (
	"regexp"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

var (
	plainWord      = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
	plainOnWindows = regexp.MustCompile(`^[\w+=:./\\-]+$`)
	// activeInPowerShell has a meaning between double quotes. The curly ones close them too.
	activeInPowerShell = regexp.MustCompile("[$`“”„]")
)

// Quote returns word as it must be typed in a shell. Hints use it, since people
// paste them and a worker chooses its own name.
func Quote(word string) string {
	if portable.Windows {
		return quoteForWindows(word)
	}
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// quoteForWindows uses the only quotes that both cmd and PowerShell know. Where
// the two differ, the word is right in PowerShell, and in cmd it stays within its quotes.
func quoteForWindows(word string) string {
	if plainOnWindows.MatchString(word) {
		return word
	}
	word = activeInPowerShell.ReplaceAllString(word, "`$0")
	return `"` + strings.ReplaceAll(word, `"`, `""`) + `"`
}
