package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func anchorsOf(page []byte) (anchors []string) {
	dropped := regexp.MustCompile(`[^\pL\d _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllSubmatch(page, -1) {
		anchors = append(anchors, strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(string(heading[1])), ""), " ", "-"))
	}
	return anchors
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*/*.md")
	readme, err := os.ReadFile("../../README.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("%d pages: %v", len(pages), err)
	}
	link := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	for _, page := range append(pages, "../../docs/architecture.md", "../../README.md") {
		name := strings.TrimPrefix(filepath.ToSlash(page), "../../")
		if name != "README.md" && !strings.Contains(string(readme), name) {
			t.Errorf("the README does not list %s", name)
		}
		text, _ := os.ReadFile(page)
		for _, found := range link.FindAllStringSubmatch(string(text), -1) {
			target, anchor := page, found[2]
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(page), found[1])
			}
			_, err := os.Stat(target)
			content, _ := os.ReadFile(target) // A folder has no anchors.
			if err != nil || (anchor != "" && !slices.Contains(anchorsOf(content), anchor)) {
				t.Errorf("%s: %s leads nowhere", page, found[0])
			}
		}
	}
}
