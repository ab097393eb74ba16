package main

import (
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var (
	testFunction = regexp.MustCompile(`(?m)^func (Test\w+)\(`)
	quoted       = regexp.MustCompile("`([^`]+)`")
)

// testFiles returns the source of the repository's test files, by the name of each test in them.
func testFiles(t *testing.T, repo fs.FS) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := fs.WalkDir(repo, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(repo, path)
		for _, match := range testFunction.FindAllStringSubmatch(string(source), -1) {
			files[match[1]] += string(source)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// A row names its tests in its last cell, or says there "none: " and why.
func TestEachLimitNamesItsTest(t *testing.T) {
	repo := os.DirFS("../..")
	files := testFiles(t, repo)
	exists := func(name string) bool {
		test, subtest, isSubtest := strings.Cut(name, "/")
		if test == "TestScripts" {
			_, err := fs.Stat(repo, "testdata/script/"+subtest+".txtar")
			return err == nil
		}
		if isSubtest {
			return strings.Contains(files[test], strconv.Quote(strings.ReplaceAll(subtest, "_", " ")))
		}
		return files[test] != ""
	}
	page, err := fs.ReadFile(repo, "docs/reference/limits.md")
	if err != nil {
		t.Fatal(err)
	}
	for row := range strings.Lines(string(page)) {
		if !strings.HasPrefix(row, "|") || strings.HasPrefix(row, "|---") || strings.HasPrefix(row, "| Limit |") {
			continue
		}
		cells := strings.Split(strings.Trim(row, "| \r\n"), " | ")
		if len(cells) != 4 {
			t.Errorf("%q needs a limit, a value, what happens past it, and a test", cells[0])
			continue
		}
		names := quoted.FindAllStringSubmatch(cells[3], -1)
		if len(names) == 0 && !strings.HasPrefix(cells[3], "none: ") {
			t.Errorf("%q names no test", cells[0])
		}
		for _, name := range names {
			if !exists(name[1]) {
				t.Errorf("%q names the test %s, which does not exist", cells[0], name[1])
			}
		}
	}
}
