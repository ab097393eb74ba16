package winshell

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
)

// ExpandWildcards replaces each word that has * or ? with the paths that it matches, if there are any.
// It ignores case, as Windows does. A name that starts with a dot, such as the ._b.mp4 that a Mac
// leaves beside b.mp4, matches only a pattern that does too.
func ExpandWildcards(words []string) (paths []string) {
	for _, word := range words {
		if matches := glob(word); len(matches) > 0 {
			paths = append(paths, matches...)
		} else {
			paths = append(paths, word)
		}
	}
	return paths
}

func hasWildcard(path string) bool {
	return strings.ContainsAny(path[len(filepath.VolumeName(path)):], "*?")
}

func glob(pattern string) (matches []string) {
	if !hasWildcard(pattern) {
		return nil
	}
	dir, last := filepath.Split(filepath.Clean(pattern))
	dirs := []string{dir}
	if hasWildcard(dir) {
		dirs = glob(dir)
	}
	for _, dir := range dirs {
		entries, _ := os.ReadDir(cmp.Or(dir, ".")) // What cannot be listed has no match.
		for _, entry := range entries {
			if match(last, entry.Name()) {
				matches = append(matches, filepath.Join(dir, entry.Name()))
			}
		}
	}
	return matches
}

func match(pattern, name string) bool {
	if strings.HasPrefix(name, ".") && !strings.HasPrefix(pattern, ".") {
		return false
	}
	pattern = strings.ReplaceAll(pattern, "[", "[[]")
	matches, _ := filepath.Match(strings.ToLower(pattern), strings.ToLower(name)) // No pattern is malformed without [.
	return matches
}
