package relay_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

func Example() {
	server, err := relay.New(relay.Config{})
	if err != nil {
		log.Fatal(err)
	}
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- server.Serve(ctx, listener) }()

	endpoint := signaling.Endpoint{URL: "ws://" + listener.Addr().String()}
	client, err := signaling.Dial(ctx, endpoint, signaling.Registration{Room: "lab", PeerID: "laptop"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("registered as", client.ID())
	_ = client.Close()

	stop()
	fmt.Println("stopped:", <-served)
	// Output:
	// registered as laptop
	// stopped: <nil>
}
