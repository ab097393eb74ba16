package main

import (
	"os"
	"strings"
	"testing"
)

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/cli.md")
	if err != nil || !strings.HasSuffix(string(page), reference()) {
		t.Fatalf("docs/reference/cli.md is stale; run `task docs` (%v)", err)
	}
}
