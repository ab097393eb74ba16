package joblist

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

const (
	// shownDifferences fit a row, each with a value of shownValue characters.
	shownDifferences = 3
	shownValue       = 24
)

// Difference is one setting of a job. Its value is empty if the job leaves it to the default.
type Difference struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// shownElsewhere are the settings that a row has as its name or in its summary.
var shownElsewhere = []string{"run-name", "data-path"}

// findDifferences compares the jobs that do the same kind of work with the same kinds of model.
func findDifferences(rows []Row) {
	families := map[string][]*Row{}
	for i := range rows {
		row := &rows[i]
		if len(row.Settings) == 0 {
			continue
		}
		family := string(row.Kind)
		for _, step := range row.Steps {
			family += " " + step.Model
		}
		families[family] = append(families[family], row)
	}
	for _, family := range families {
		for _, key := range differingKeys(family) {
			for _, row := range family {
				row.Differences = append(row.Differences, Difference{Key: key, Value: row.Settings[key]})
			}
		}
	}
}

// differingKeys puts first the keys with the most values. A config's name says less than its content, and comes last.
func differingKeys(family []*Row) (keys []string) {
	counts := map[string]int{}
	for _, row := range family {
		for key := range row.Settings {
			if counts[key] > 0 || slices.Contains(shownElsewhere, lastPart(key)) {
				continue
			}
			values := map[string]bool{}
			for _, other := range family {
				values[meaning(key, other.Settings[key])] = true
			}
			counts[key] = len(values)
			if len(values) > 1 {
				keys = append(keys, key)
			}
		}
	}
	counts["config"] = 0
	slices.SortFunc(keys, func(a, b string) int { return cmp.Or(counts[b]-counts[a], len(a)-len(b), strings.Compare(a, b)) })
	return keys
}

// uploadsFolder leads to an upload on one worker. What follows it is the same on all, for the same content.
var uploadsFolder = regexp.MustCompile(`[^, ][^,]*[/\\]uploads[/\\]([0-9a-f]{8,})[/\\]`)

// meaning is the same for two values of a setting that make no difference to a run.
func meaning(key, value string) string {
	if lastPart(key) == "device" && value == "auto" {
		return ""
	}
	return uploadsFolder.ReplaceAllString(value, "$1/")
}

func lastPart(key string) string { return key[strings.LastIndexAny(key, "./:")+1:] }

// Differs is the first of the differences that the job sets, in short.
func (r Row) Differs() string {
	set := slices.DeleteFunc(slices.Clone(r.Differences), func(d Difference) bool { return meaning(d.Key, d.Value) == "" })
	var parts []string
	for _, d := range set[:min(len(set), shownDifferences)] {
		name := lastPart(d.Key)
		if slices.ContainsFunc(set, func(other Difference) bool { return other.Key != d.Key && lastPart(other.Key) == name }) {
			name = d.Key
		}
		// The end of a path says more than its start.
		value := d.Value[strings.LastIndex(strings.TrimRight(d.Value, "/"), "/")+1:]
		parts = append(parts, name+"="+safetext.Clip(value, shownValue))
	}
	if more := len(set) - shownDifferences; more > 0 {
		parts = append(parts, fmt.Sprintf("+%d", more))
	}
	return strings.Join(parts, " ")
}
