package sleap

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// The limits of what a config decodes to. A real one uses about a hundredth of each.
const (
	// maxMarks bounds the lines and punctuation of a text, and so the nodes that it is parsed into.
	maxMarks = 50_000
	// maxWeight bounds a config with its aliases spelled out. Each node weighs nodeWeight, its text and its whole key.
	maxWeight  = 4 << 20
	nodeWeight = 128
	maxNesting = 64
	// maxKeys are in one mapping. The library compares each with every other.
	maxKeys = 1000
	// maxErrorText is how many characters of the library's error are shown.
	maxErrorText = 300
)

var (
	// quotedValue is how the YAML library's errors show a value, which may be a key to W&B.
	quotedValue = regexp.MustCompile(" `[^`]*`| into .*|yaml: |unmarshal errors:\\s*")
	// tagDirective defines a prefix, which the parser copies into each node that uses it.
	tagDirective = regexp.MustCompile(`(^|[\n\x{85}\x{2028}\x{2029}\x{feff}])%TAG`)
	// surrogatePair also matches an escaped backslash, which starts no escape.
	surrogatePair = regexp.MustCompile(`\\\\|(?i:\\ud[89ab]..\\ud[c-f]..)`)

	errSpacedKey = errors.New("has a key with a stray space")
	errTooHeavy  = fmt.Errorf("comes to more than the limit of %d MiB once its aliases and nested keys are spelled out; shorten it",
		maxWeight>>20)

	// decoding holds a value for each config that this process is decoding.
	decoding = make(chan struct{}, 2)
)

// decodeYAML returns a config's settings and their weight. Its errors are those of [ParseConfig].
func decodeYAML(text string) (document map[string]any, weight int, err error) {
	if countMarks(text) > maxMarks {
		return nil, 0, fmt.Errorf("has more than the limit of %d lines and punctuation marks; give a sleap-nn YAML config", maxMarks)
	}
	if tagDirective.MatchString(text) {
		return nil, 0, errors.New("has a %TAG directive, which no config needs; remove it")
	}
	decoding <- struct{}{}
	defer func() { <-decoding }()
	var root yaml.Node
	if err := yaml.Unmarshal([]byte(text), &root); err != nil {
		return nil, 0, textfile.Explain(invalidYAML(err), text)
	}
	if len(root.Content) == 0 || root.Content[0].Kind != yaml.MappingNode {
		return nil, 0, errors.New("has no settings; give a sleap-nn YAML config, with data_config, model_config and trainer_config")
	}
	var s scale
	if err := s.add(root.Content[0], 0, 0); errors.Is(err, errSpacedKey) {
		return nil, 0, textfile.Explain(err, text)
	} else if err != nil {
		return nil, 0, err
	}
	// A name is meant as it is written, also where it looks like a number: 260115_1200, 010, 1.10.
	if name := nodeOf(root.Content[0], keyRunName); name != nil && (name.Tag == "!!int" || name.Tag == "!!float") {
		name.Tag = "!!str"
	}
	if err := root.Decode(&document); err != nil {
		return nil, 0, invalidYAML(err)
	}
	return document, s.weight, nil
}

// joinSurrogates spells out the characters that JSON escapes in two halves, which YAML does not join.
func joinSurrogates(text string) string {
	if !json.Valid([]byte(text)) {
		return text
	}
	return surrogatePair.ReplaceAllStringFunc(text, func(escape string) string {
		var character string
		if escape == `\\` || json.Unmarshal([]byte(`"`+escape+`"`), &character) != nil {
			return escape
		}
		return character
	})
}

func countMarks(text string) (marks int) {
	for _, mark := range []string{"\n", ",", ":", "?", "[", "{", "- "} {
		marks += strings.Count(text, mark)
	}
	return marks
}

func invalidYAML(err error) error {
	return fmt.Errorf("is not a valid YAML config: %s", safetext.Clip(quotedValue.ReplaceAllString(err.Error(), ""), maxErrorText))
}

// scale weighs parsed YAML before it is decoded.
type scale struct{ weight int }

// add weighs a node and all below it, and makes their dates text. keyBytes is the length of the keys that lead to it.
func (s *scale) add(node *yaml.Node, keyBytes, depth int) error {
	node = resolved(node)
	s.weight += nodeWeight + keyBytes + len(node.Value)
	switch {
	case s.weight > maxWeight:
		return errTooHeavy
	case depth > maxNesting:
		return fmt.Errorf("is nested more than %d levels deep; give a sleap-nn YAML config", maxNesting)
	case node.Tag == "!!timestamp":
		node.Tag = "!!str" // sleap-nn's loader knows no dates.
	case node.Kind == yaml.MappingNode:
		if err := checkKeys(node); err != nil {
			return err
		}
	}
	for i, child := range node.Content {
		below := keyBytes
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			below += len(resolved(node.Content[i-1]).Value)
		}
		if err := s.add(child, below, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// checkKeys stops at the first repeated key. The library would write an error for each pair of them.
func checkKeys(mapping *yaml.Node) error {
	if len(mapping.Content) > 2*maxKeys {
		return fmt.Errorf("has more than %d keys in the section at line %d; give a sleap-nn YAML config", maxKeys, mapping.Line)
	}
	type name struct {
		kind yaml.Kind
		text string
	}
	lines := map[name]int{}
	for i := 0; i < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		// An indent of such spaces parses, and moves the key out of its section.
		if strings.HasPrefix(key.Value, "\u00a0") {
			return errSpacedKey
		}
		if first, repeated := lines[name{key.Kind, key.Value}]; repeated {
			return invalidYAML(fmt.Errorf("line %d: mapping key %.100q already defined at line %d", key.Line, key.Value, first))
		}
		lines[name{key.Kind, key.Value}] = key.Line
	}
	return nil
}
