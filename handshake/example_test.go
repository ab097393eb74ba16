package handshake_test

import (
	"context"
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// channels is the smallest [handshake.Conn].
type channels struct{ in, out chan string }

func (c channels) Send(_ context.Context, data []byte, _ bool) error {
	c.out <- string(data)
	return nil
}

func (c channels) Recv(ctx context.Context) ([]byte, bool, error) {
	select {
	case message := <-c.in:
		return []byte(message), true, nil
	case <-ctx.Done():
		return nil, false, ctx.Err()
	}
}

func Example() {
	ctx, secret := context.Background(), secrets.Generate()
	up, down := make(chan string), make(chan string)
	// Over a real connection, each side hashes the certificates that it sees.
	binding := handshake.Binding{Worker: [32]byte{1}, Client: [32]byte{2}}

	go func() {
		_, _ = handshake.Worker(ctx, channels{up, down}, handshake.WorkerConfig{Secret: secret, Binding: binding})
	}()
	result, err := handshake.Client(ctx, channels{down, up}, handshake.ClientConfig{Secret: secret, Binding: binding})
	fmt.Println(result.Verified, err)
	// Output: true <nil>
}
