package config

import (
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// inlineList is where mounts = [{…}, {…}] stands in a text, as the Python tool writes it.
type inlineList struct {
	// start is just after the opening bracket.
	start int
	items []span
}

// span runs from an item's opening brace to just after its closing one.
type span struct{ start, end int }

var (
	inlineStart = regexp.MustCompile(`\bmounts["']?\s*=\s*\[`)
	// inlineToken matches a string, a comment or a bracket, so that brackets in the first two do not count.
	inlineToken = regexp.MustCompile(`(?s)"""(?:\\.|[^\\])*?"{3,5}|'''.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[\[\]{}]`)
	// separator matches the comma after an item.
	separator = regexp.MustCompile(`^((?:\s|#[^\n]*\n)*),[ \t]*`)
)

// maxInlineLists bounds the tries in a file that is full of look-alikes.
const maxInlineLists = 32

// inlineLists finds what looks like the list. Reading the edited text back tells which one it is.
func inlineLists(text string) (lists []inlineList) {
	for _, match := range inlineStart.FindAllStringIndex(text, maxInlineLists) {
		lists = append(lists, scanInline(text, match[1]))
	}
	return lists
}

func scanInline(text string, start int) inlineList {
	list := inlineList{start: start}
	var depth, itemStart int
	for _, token := range inlineToken.FindAllStringIndex(text[start:], -1) {
		at := start + token[0]
		switch text[at] {
		case '[', '{':
			if depth == 0 {
				itemStart = at
			}
			depth++
		case ']', '}':
			depth--
			if depth < 0 {
				return list
			}
			if depth == 0 {
				list.items = append(list.items, span{itemStart, at + 1})
			}
		}
	}
	return list
}

// with returns the text with one more item, on a line of its own if the last one has that.
func (l inlineList) with(text string, mount Mount) (string, error) {
	fields, err := toml.Marshal(mount)
	if err != nil {
		return "", err
	}
	item := "{ " + strings.ReplaceAll(strings.TrimSpace(string(fields)), "\n", ", ") + " }"
	if len(l.items) == 0 {
		return text[:l.start] + item + text[l.start:], nil
	}
	last := l.items[len(l.items)-1]
	indent := text[strings.LastIndex(text[:last.start], "\n")+1 : last.start]
	rest, _, _ := strings.Cut(text[last.end:], "\n")
	comma, _, _ := strings.Cut(rest, "#")
	if strings.TrimSpace(indent) != "" || strings.TrimSpace(comma) != "," {
		return text[:last.end] + ", " + item + text[last.end:], nil
	}
	lineEnd := last.end + len(rest)
	return text[:lineEnd] + "\n" + indent + item + "," + text[lineEnd:], nil
}

// without returns the text without an item, and without its line if nothing else is on that.
func (l inlineList) without(text string, index int) string {
	if index >= len(l.items) {
		return text
	}
	before := text[:l.items[index].start]
	after := separator.ReplaceAllString(text[l.items[index].end:], "$1")
	if unindented := strings.TrimRight(before, " \t"); strings.HasSuffix(unindented, "\n") && strings.HasPrefix(after, "\n") {
		return unindented + after[1:]
	}
	return before + after
}
