package peer_test

import (
	"context"
	"fmt"
	"net"

	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	socket := must(new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0"))
	go func() { _ = must(relay.New(relay.Config{})).Serve(ctx, socket) }()
	endpoint := signaling.Endpoint{URL: "ws://" + socket.Addr().String()}
	secret, network := secrets.Generate(), peer.Network{Interfaces: []string{"loopback"}}

	cfg := peer.ListenConfig{Relay: endpoint, Room: "lab", Name: "gpu1", Secret: secret, Network: network}
	listener := must(peer.Listen(ctx, cfg))
	<-listener.Registered()
	client := must(peer.Dial(ctx, peer.DialConfig{Relay: endpoint, Room: "lab", Secret: secret, Network: network}))
	defer client.Abort()
	worker := must(listener.Accept(ctx))
	defer worker.Abort()

	if err := client.Send(ctx, []byte("hello"), true); err != nil {
		panic(err)
	}
	message, _, err := worker.Recv(ctx)
	fmt.Println(string(message), client.Verified(), err)
	// Output: hello true <nil>
}
