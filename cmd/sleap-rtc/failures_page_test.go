package main

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// linesWithText returns the lines of the product's Go source that have a string and are no comment.
func linesWithText(t *testing.T, repo fs.FS) (lines []string) {
	t.Helper()
	notProduct := []string{".git", ".tools", "bench", "node_modules", "testdata", "testing"}
	err := fs.WalkDir(repo, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains(notProduct, entry.Name()):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(repo, name)
		for line := range strings.Lines(string(source)) {
			if strings.Contains(line, `"`) && !strings.HasPrefix(strings.TrimSpace(line), "//") {
				lines = append(lines, line)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return lines
}

// A row quotes its messages in its first cell, with … for what varies.
func TestEachCommonFailureIsAMessageOfTheSource(t *testing.T) {
	repo := os.DirFS("../..")
	page, err := fs.ReadFile(repo, "docs/using/failures.md")
	cells := regexp.MustCompile("(?m)^\\| `[^|]*").FindAllString(string(page), -1)
	if err != nil || len(cells) == 0 {
		t.Fatalf("the page has %d rows: %v", len(cells), err)
	}
	lines := linesWithText(t, repo)
	quoted := regexp.MustCompile("`([^`]+)`")
	for _, found := range quoted.FindAllStringSubmatch(strings.Join(cells, "\n"), -1) {
		message := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(found[1]), "…", ".+"))
		if !slices.ContainsFunc(lines, message.MatchString) {
			t.Errorf("failures.md quotes %q, which no line of the source says", found[1])
		}
	}
}
