package room

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEncodeMakesOneFlatObject(t *testing.T) {
	for want, body := range map[string]any{
		`{"type":"reply","id":7,"error":"read-only"}`: &Error{Code: CodeReadOnly},
		`{"type":"reply","id":7,"path":"<a>"}`:        PathRequest{"<a>"},
		`{"type":"reply","id":7}`:                     struct{}{},
	} {
		if got, err := Encode(Header{TypeReply, []byte("7")}, body); err != nil || string(got) != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	if _, err := Encode(Header{Type: TypeStat}, PathRequest{strings.Repeat("x", MaxFrame)}); !HasCode(err, CodeTooLarge) {
		t.Errorf("a frame over the limit: %v", err)
	}
}

func TestDecodeHeaderRefuses(t *testing.T) {
	withID := func(size int) string { return `{"type":"ping","id":"` + strings.Repeat("x", size-len(`""`)) + `"}` }
	ofSize := func(size int) string { return `{"type":"ping"}` + strings.Repeat(" ", size-len(`{"type":"ping"}`)) }
	for code, frames := range map[string][]string{
		CodeBadRequest: {`[]`, `{`, `{}`, `{"type":1}`},
		CodeTooLarge:   {withID(129), ofSize(512<<10 + 1)},
	} {
		for _, frame := range frames {
			if _, err := DecodeHeader([]byte(frame)); !HasCode(err, code) {
				t.Errorf("%.40s: got %v, want %s", frame, err, code)
			}
		}
	}
	for _, frame := range []string{withID(128), ofSize(512 << 10)} {
		if _, err := DecodeHeader([]byte(frame)); err != nil {
			t.Errorf("%.40s: %v", frame, err)
		}
	}
}

func FuzzOutputIsByteExact(f *testing.F) {
	for _, seed := range []string{"", "plain\n", "\xff\xfe\x00", "é"[:1], "\r\x1b[A\u2028"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := marshal(OutputEvent("job", NewOutput(Stdout, 0, data)))
		var e Event
		if err := errors.Join(err, Decode(frame, &e)); err != nil || !bytes.Equal(e.Bytes(), data) {
			t.Fatalf("%q came back from %s with %v", data, frame, err)
		}
	})
}

func TestLinkMatchesRepliesInAnyOrder(t *testing.T) {
	near, far := Pipe()
	link := NewLink(near, Handlers{})
	defer func() { _ = link.Close() }()
	go func() {
		for range 3 {
			_, _, _ = far.Recv(t.Context())
		}
		for _, frame := range []string{
			`{"type":"news-from-a-later-version"}`, `not JSON`,
			`{"type":"reply","id":"b","error":"not-found","message":"no b"}`, `{"type":"reply","id":"a","path":"/a"}`,
		} {
			_ = far.Send(t.Context(), []byte(frame), true)
		}
		_ = far.Close()
	}()
	var pending []*Pending
	for _, id := range []string{"a", "b", "c"} {
		p, err := link.Start(t.Context(), TypeStat, id, nil)
		if err != nil {
			t.Fatal(err)
		}
		pending = append(pending, p)
	}
	var reply PathRequest
	if err := pending[0].Wait(t.Context(), &reply); err != nil || reply.Path != "/a" {
		t.Errorf("a: %+v, %v", reply, err)
	}
	if err := pending[1].Wait(t.Context(), nil); !HasCode(err, CodeNotFound) {
		t.Errorf("b: %v", err)
	}
	if err := pending[2].Wait(t.Context(), nil); !errors.Is(err, ErrLinkDown) {
		t.Errorf("c: %v", err)
	}
}
