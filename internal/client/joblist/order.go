package joblist

import (
	"cmp"
	"regexp"
	"strings"
)

var digits = regexp.MustCompile(`[0-9]+`)

// nameKey sorts without regard to case, and puts run2 before run10.
func nameKey(name string) string {
	const width = 20
	return digits.ReplaceAllStringFunc(strings.ToLower(name), func(number string) string {
		return strings.Repeat("0", max(0, width-len(number))) + number
	})
}

// compareNames orders the names of runs, videos and workers. It is the same in every language.
func compareNames(a, b string) int {
	if a == b {
		return 0
	}
	return cmp.Or(strings.Compare(nameKey(a), nameKey(b)), strings.Compare(a, b))
}

// WantsLogScale reports whether losses are so far apart that the first would flatten the rest.
func WantsLogScale(low, high float64) bool { return low > 0 && high > 10*low }
