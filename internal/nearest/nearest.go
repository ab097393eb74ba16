// Package nearest finds the word that somebody meant to type.
package nearest

import (
	"slices"
	"strings"

	"github.com/xrash/smetrics"
)

const (
	// leastLikeness, by Jaro and Winkler, takes "trian" for "train" and leaves "train" and "track" apart.
	leastLikeness = 0.87
	// longestWord is compared. A longer one is no slip of the finger, and may be a secret.
	longestWord = 40
)

var withoutSeparators = strings.NewReplacer("-", "", "_", "")

// Word returns the choice that is most like the word, or else the first that has
// the word as a part, as "max-epochs" has "epochs". It is "" if none is near.
func Word(word string, choices []string) string {
	if len(word) > longestWord {
		return ""
	}
	word = strings.ToLower(word)
	best := ""
	bestLikeness := leastLikeness
	for _, choice := range choices {
		likeness := smetrics.JaroWinkler(plain(word), plain(choice), 0.7, 4)
		if likeness > bestLikeness {
			best = choice
			bestLikeness = likeness
		}
	}
	if best != "" {
		return best
	}
	for _, choice := range choices {
		if slices.Contains(strings.FieldsFunc(choice, isSeparator), word) {
			return choice
		}
	}
	return ""
}

func plain(word string) string { return withoutSeparators.Replace(strings.ToLower(word)) }

func isSeparator(r rune) bool { return r == '-' || r == '_' }
