package signaling_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// A client finds a worker and sends it an offer.
func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	endpoint := signaling.Endpoint{URL: startRelay(ctx)}

	worker, err := signaling.Dial(ctx, endpoint, signaling.Registration{Room: "lab", Role: signaling.RoleWorker, PeerID: "gpu1"})
	check(err)
	defer func() { _ = worker.Close() }()

	client, err := signaling.Dial(ctx, endpoint, signaling.Registration{
		Room: "lab", PeerID: "laptop", Discover: &signaling.Filters{Role: signaling.RoleWorker},
	})
	check(err)
	defer func() { _ = client.Close() }()
	check(client.Send(ctx, signaling.Signal{Type: signaling.TypeOffer, Peer: client.Peers()[0].ID, SDP: "v=0"}))

	signal, err := worker.Recv(ctx)
	check(err)
	fmt.Println(signal.Type, "from", signal.Peer)
	// Output: offer from laptop
}

func startRelay(ctx context.Context) (url string) {
	server, err := relay.New(relay.Config{})
	check(err)
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	check(err)
	go func() { check(server.Serve(ctx, listener)) }()
	return "ws://" + listener.Addr().String()
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
