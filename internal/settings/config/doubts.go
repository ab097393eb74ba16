package config

import (
	"fmt"
	"strings"
	"unicode"
)

// cleaned reports whether the mapping has both of its sides.
func (m PathMapping) cleaned() (clean PathMapping, whole bool) {
	clean.Local = ExpandHome(strings.TrimSpace(m.Local))
	clean.Worker = strings.TrimSpace(m.Worker)
	return clean, clean.Local != "" && clean.Worker != ""
}

// mappings leaves out those that lack a side.
func (d document) mappings() (mappings []PathMapping) {
	for _, written := range d.PathMappings {
		if m, whole := written.cleaned(); whole {
			mappings = append(mappings, m)
		}
	}
	return mappings
}

// doubtfulPaths has a sentence for each path that is valid TOML, and yet leads nowhere.
func (d document) doubtfulPaths() (doubts []string) {
	check := func(key, path string) {
		if strings.ContainsFunc(path, unicode.IsControl) {
			const format = `%s %.60q has a control character, as \t and \n are between double quotes; put it in single ones`
			doubts = append(doubts, fmt.Sprintf(format, key, path))
		}
	}
	check("worker.io.working_dir", d.Worker.IO.WorkingDir)
	for _, m := range d.Worker.IO.Mounts {
		check("worker.io.mounts.path", m.Path)
	}
	for i, m := range d.PathMappings {
		check("path_mappings.local", m.Local)
		check("path_mappings.worker", m.Worker)
		if _, whole := m.cleaned(); !whole {
			doubts = append(doubts, fmt.Sprintf("path mapping %d is ignored; it needs both local and worker", i+1))
		}
	}
	return doubts
}
