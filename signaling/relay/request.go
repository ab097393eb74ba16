package relay

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// request is a peer's message. Its fields stay undecoded, so that a forwarded one
// keeps what the relay does not know, and secrets in it are never even parsed.
type request map[string]json.RawMessage

func parseRequest(data []byte) (request, *signaling.RelayError) {
	if depth(data) > maxDepth {
		return nil, invalid("a message may nest at most %d levels deep", maxDepth)
	}
	var r request
	// The parser's error is not passed on, as it quotes the input.
	if !utf8.Valid(data) || json.Unmarshal(data, &r) != nil || r == nil {
		return nil, errNotJSON
	}
	return r, nil
}

// depth returns how deep the arrays and objects of a JSON text nest.
func depth(data []byte) int {
	var level, deepest int
	var quoted bool
	for i := 0; i < len(data); i++ {
		switch b := data[i]; {
		case b == '\\':
			i++
		case b == '"':
			quoted = !quoted
		case quoted:
		case b == '{' || b == '[':
			level++
			deepest = max(deepest, level)
		case b == '}' || b == ']':
			level--
		}
	}
	return deepest
}

// text returns a field that is a string, and otherwise "".
func (r request) text(key string) string {
	var value string
	_ = json.Unmarshal(r[key], &value)
	return value
}

func (r request) has(key string) bool { return r[key] != nil }

// decode reads an optional field into v.
func (r request) decode(key string, v any) *signaling.RelayError {
	if r.has(key) && json.Unmarshal(r[key], v) != nil {
		return invalid("%s has the wrong shape", key)
	}
	return nil
}

// privateFields never pass from one peer to another. The first four are set anew
// by the relay, and one Python version puts the room secret in token.
var privateFields = []string{"type", "sender", "fromUserId", "from_peer_id", "token", "jwt", "api_key", "resume"}

// forwarded returns the message as its receiver gets it.
func (r request) forwarded(sender *entry) []byte {
	out := maps.Clone(r)
	// Go's decoder ignores case, so "Sender" would pass for "sender" at the other end.
	maps.DeleteFunc(out, func(key string, _ json.RawMessage) bool {
		return slices.ContainsFunc(privateFields, func(field string) bool { return strings.EqualFold(key, field) })
	})
	out["type"] = r["type"]
	out["sender"] = encode(sender.address())
	if r.has("from_peer_id") || r.has("to_peer_id") {
		out["from_peer_id"] = out["sender"]
	}
	if sender.User != "" {
		out["fromUserId"] = encode(sender.User)
	}
	return encode(out)
}

// encode marshals a value of the relay's own making, which cannot fail. It does
// not escape HTML, which would let a message grow sixfold.
func encode(v any) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		panic(fmt.Sprintf("relay: encoding a %T: %v", v, err))
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}

func validName(name string) bool {
	return name != "" && len(name) <= maxName && !strings.ContainsFunc(name, unicode.IsControl)
}
