package main

import (
	"os"
	"strings"
	"testing"
)

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	page, err := os.ReadFile("../../docs/cli.md")
	if err != nil || !strings.HasSuffix(string(page), reference()) {
		t.Fatalf("docs/cli.md is stale; run `task docs` (%v)", err)
	}
}
