package signaling

import (
	"encoding/json"
	"testing"
)

func FuzzMessage(f *testing.F) {
	f.Add([]byte(`{"type":"registered_auth","ice_servers":[{"urls":"stun:a"},` +
		`{"urls":["turn:b"],"username":"u"},{"urls":null},null]}`))
	f.Add([]byte(`{"type":"candidate","sender":"gpu1","candidate":{"candidate":"c","sdpMLineIndex":0}}`))
	f.Add([]byte(`{"type":"error","reason":"no"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var m Message
		if json.Unmarshal(data, &m) != nil {
			return
		}
		if signal, ok := signalOf(&m); ok && (signal.Err != nil) != (signal.Type == TypeError) {
			t.Errorf("%s became %+v", data, signal)
		}
		again, err := json.Marshal(m)
		must(t, err)
		must(t, json.Unmarshal(again, new(Message)))
	})
}
