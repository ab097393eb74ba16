// Command relayload measures the memory and routing time of a relay as it fills
// with registered peers, beside a bare WebSocket server that does the least that
// could route a message. Each server is a process of its own, on loopback.
//
//	go run ./bench/relayload
//
// It reads /proc, so it needs Linux, and an open-file limit above -peers.
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"text/tabwriter"
	"time"
)

const (
	maxPeers = 25_000 // Loopback has about 28,000 ports to connect from.
	maxTime  = 5 * time.Minute
)

func main() {
	peers := flag.Int("peers", 10_000, "peers at the second measurement; the first has a tenth")
	offers := flag.Int("offers", 20_000, "offers to time at each measurement")
	kind := flag.String("serve", "", "be the server of this kind, relay or bare, until stdin closes")
	flag.Parse()

	ctx, cancel := context.WithTimeout(context.Background(), maxTime)
	var err error
	if *kind != "" {
		err = serve(ctx, *kind)
	} else {
		err = compare(ctx, *peers, *offers)
	}
	cancel()
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func compare(ctx context.Context, peers, offers int) error {
	if peers < 10*roomSize || peers > maxPeers || offers < 1 {
		return fmt.Errorf("-peers must be from %d to %d, and -offers positive", 10*roomSize, maxPeers)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintln(table, "server\tpeers\tKiB/peer\tmedian µs\tp99 µs\tmedian µs, same peers\t")
	for _, kind := range []string{"relay", "bare"} {
		results, err := measure(ctx, kind, []int{peers / 10, peers}, offers)
		if err != nil {
			return fmt.Errorf("%s: %w", kind, err)
		}
		for _, r := range results {
			_, _ = fmt.Fprintf(table, "%s\t%d\t%.1f\t%d\t%d\t%d\t\n", kind, r.peers, r.kibEach,
				r.median.Microseconds(), r.p99.Microseconds(), r.samePeers.Microseconds())
		}
	}
	return table.Flush()
}

type result struct {
	peers       int
	kibEach     float64
	median, p99 time.Duration
	// samePeers is the median among the peers of the first size. It leaves out what
	// it costs that more sockets no longer fit the processor's caches.
	samePeers time.Duration
}

func measure(ctx context.Context, kind string, sizes []int, offers int) ([]result, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	server, address, err := startServer(ctx, kind)
	if err != nil {
		return nil, err
	}
	crowd := newCrowd("ws://" + address)
	defer func() {
		cancel()
		_ = server.Wait()
		crowd.readers.Wait()
	}()
	empty, err := peakKiB(server.Process.Pid)
	if err != nil {
		return nil, err
	}
	var results []result
	for _, size := range sizes {
		if err := crowd.growTo(ctx, size); err != nil {
			return nil, err
		}
		times, err := crowd.timeOffers(ctx, offers, size)
		if err != nil {
			return nil, err
		}
		same, err := crowd.timeOffers(ctx, offers, sizes[0])
		if err != nil {
			return nil, err
		}
		full, err := peakKiB(server.Process.Pid)
		if err != nil {
			return nil, err
		}
		perPeer := float64(full-empty) / float64(size)
		results = append(results, result{size, perPeer, times[offers/2], times[offers*99/100], same[offers/2]})
	}
	return results, nil
}

func startServer(ctx context.Context, kind string) (server *exec.Cmd, address string, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, "", err
	}
	server = exec.CommandContext(ctx, self, "-serve", kind)
	server.Stderr = os.Stderr
	_, errIn := server.StdinPipe()
	stdout, errOut := server.StdoutPipe()
	if err := errors.Join(errIn, errOut, server.Start()); err != nil {
		return nil, "", err
	}
	address, err = bufio.NewReader(stdout).ReadString('\n')
	return server, strings.TrimSpace(address), err
}

// peakKiB returns the most memory that a process has held, garbage included.
func peakKiB(pid int) (kib int, err error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(rest, &kib)
	return kib, err
}
