package handshake

import (
	"context"
	"io"
	"strings"
	"testing"
)

type frame struct {
	data string
	text bool
}

// end is one end of a message connection in memory.
type end struct{ in, out chan frame }

func pipe() (a, b end) {
	a = end{make(chan frame, 64), make(chan frame, 64)}
	return a, end{a.out, a.in}
}

func (e end) Send(_ context.Context, data []byte, text bool) error {
	e.out <- frame{string(data), text}
	return nil
}

func (e end) Recv(ctx context.Context) ([]byte, bool, error) {
	select {
	case f, ok := <-e.in:
		if !ok {
			return nil, false, io.EOF
		}
		return []byte(f.data), f.text, nil
	case <-ctx.Done():
		return nil, false, ctx.Err()
	}
}

func (e end) say(texts ...string) {
	for _, text := range texts {
		e.out <- frame{text, true}
	}
}

// hear returns the rest of the next message, which must be text and start with prefix.
func (e end) hear(t *testing.T, prefix string) string {
	t.Helper()
	f := <-e.in
	rest, ok := strings.CutPrefix(f.data, prefix)
	if !ok || !f.text {
		t.Fatalf("heard %+v, want the text %s", f, prefix)
	}
	return rest
}

// startWorker returns the client's end, and a function that waits for the outcome.
func startWorker(t *testing.T, cfg WorkerConfig) (end, func() (Admission, error)) {
	t.Helper()
	near, far := pipe()
	var admission Admission
	done := make(chan error, 1)
	go func() {
		var err error
		admission, err = Worker(t.Context(), far, cfg)
		done <- err
	}()
	return near, func() (Admission, error) {
		err := <-done
		return admission, err
	}
}
