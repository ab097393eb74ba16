package room

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// The frame types that belong to neither jobs nor files.
const (
	TypeHello        = "hello"
	TypeWelcome      = "welcome"
	TypeRuntimeEvent = "runtime-event"
	TypeFileChanged  = "file-changed"
	TypeReply        = "reply"
	// TypePing gets an empty reply. A browser cannot see WebSocket pings.
	TypePing = "ping"
)

// Header holds the fields that every text frame may have. A frame is one flat
// object, so no body may use these names.
type Header struct {
	Type string `json:"type"`
	// ID is the requester's choice, a string or a number, and comes back in the reply.
	ID json.RawMessage `json:"id,omitempty"`
}

// Encode joins a header and a body, which is nil or encodes as an object.
func Encode(h Header, body any) ([]byte, error) {
	frame, err := marshal(h)
	if err != nil || body == nil {
		return frame, err
	}
	fields, err := marshal(body)
	switch {
	case err != nil:
		return nil, err
	case fields[0] != '{':
		return nil, fmt.Errorf("the body of a %s frame is not an object", h.Type)
	case len(frame)+len(fields) > MaxFrame:
		return nil, Errorf(CodeTooLarge, "a %s frame of %d bytes is over the limit of %d", h.Type, len(fields), MaxFrame)
	case len(fields) == len("{}"):
		return frame, nil
	}
	frame[len(frame)-1] = ','
	return append(frame, fields[1:]...), nil
}

func marshal(v any) ([]byte, error) {
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		return nil, err
	}
	return bytes.TrimSuffix(buf.Bytes(), []byte("\n")), nil
}

// DecodeHeader reads the header of a text frame. With an error it still
// returns a usable id, if there was one.
func DecodeHeader(frame []byte) (Header, error) {
	var h Header
	if len(frame) > MaxFrame {
		return h, Errorf(CodeTooLarge, "a frame of %d bytes is over the limit of %d", len(frame), MaxFrame)
	}
	err := Decode(frame, &h)
	if len(h.ID) > MaxID {
		return Header{Type: h.Type}, Errorf(CodeTooLarge, "the id is longer than %d bytes", MaxID)
	}
	if string(h.ID) == "null" {
		h.ID = nil
	}
	if err == nil && h.Type == "" {
		err = Errorf(CodeBadRequest, "the frame has no type")
	}
	return h, err
}

// Decode reads the body of a text frame. Unknown fields are ignored.
func Decode(frame []byte, body any) error {
	err := json.Unmarshal(frame, body)
	var mistyped *json.UnmarshalTypeError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &mistyped) && mistyped.Field != "":
		return Errorf(CodeBadRequest, "the field %s cannot be a JSON %.40s", mistyped.Field, mistyped.Value)
	default:
		return Errorf(CodeBadRequest, "the frame is not a JSON object")
	}
}
