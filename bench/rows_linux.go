package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	megabyte = 1_000_000
	farRTT   = 40 * time.Millisecond
)

// row is measured in a site of its own, and prints its lines of the table.
type row struct {
	name    string
	link    link
	measure func(context.Context, *site) error
}

// rival is another tool, the megabytes that it copies, and how many times as
// fast we want to be. Slow tools get less to copy.
type rival struct {
	name   string
	tool   copier
	mb     int
	target float64
}

var (
	far       = link{rtt: farRTT}
	nearRival = []rival{{"aiortc", aiortc, 48, 2.5}, {"scp", scp, 256, 0.25}}

	rows = []row{
		{"upload", link{}, rate("upload, veth", 256, false, nearRival...)},
		{"download", link{}, rate("download, veth", 256, true, nearRival...)},
		{"delay", far, rate("40 ms RTT", 256, false, rival{"aiortc", aiortc, 16, 5}, rival{"scp", scp, 256, 0.6})},
		{"loss", link{rtt: farRTT, loss: 0.005}, rate("40 ms RTT, 0.5% loss", 48, false, rival{"scp", scp, 4, 5})},
		{"cap", link{rtt: farRTT, bitsPerSecond: 50e6}, rate("50 Mbit/s, 40 ms RTT", 48, false, rival{"TCP", plainTCP, 48, 0.85})},
		{"files", far, smallFiles},
		{"start", link{}, startUp("`run -- true`, veth", 0.3)},
		{"start-delay", far, startUp("`run -- true`, 40 ms RTT", 1)},
		{"memory", link{}, memory},
	}
)

func (s *site) scaled(n int) int { return int(math.Ceil(float64(n) * s.scale)) }

func median(repeats int, measure func() (outcome, error)) (seconds float64, err error) {
	var all []float64
	for range repeats {
		o, err := measure()
		if err != nil {
			return 0, err
		}
		all = append(all, o.seconds)
	}
	slices.Sort(all)
	return (all[repeats/2] + all[(repeats-1)/2]) / 2, nil
}

func (s *site) timeCopy(ctx context.Context, tool copier, l load) (float64, error) {
	return median(s.repeats, func() (outcome, error) { return s.copied(ctx, tool, l) })
}

func printLine(work, ours, beside, ratio, target string, met bool) {
	verdict := map[bool]string{true: "met", false: "**missed**"}[met]
	fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", work, ours, beside, ratio, target, verdict)
}

func printAlone(work, ours string) error {
	_, err := fmt.Printf("| %s | %s | | | | |\n", work, ours)
	return err
}

func times(ratio float64) string { return fmt.Sprintf("%.2f ×", ratio) }

func rate(work string, mb int, down bool, rivals ...rival) func(context.Context, *site) error {
	return func(ctx context.Context, s *site) error {
		speed := func(tool copier, mb int) (float64, string, error) {
			l := load{size: s.scaled(mb * megabyte), down: down}
			seconds, err := s.timeCopy(ctx, tool, l)
			speed := float64(l.size) / megabyte / seconds
			return speed, fmt.Sprintf("%.3g MB/s", speed), err
		}
		ours, ourText, err := speed(sleapRTC, mb)
		if err != nil {
			return err
		}
		if s.alone {
			return printAlone(work, ourText)
		}
		for _, r := range rivals {
			theirs, text, err := speed(r.tool, r.mb)
			if err != nil {
				return err
			}
			printLine(work, ourText, r.name+" "+text, times(ours/theirs), fmt.Sprintf("≥ %g ×", r.target), ours/theirs >= r.target)
		}
		return nil
	}
}

// smallFiles times scp on a few files and extends the line through them, since
// it takes several round trips for each and so minutes for all.
func smallFiles(ctx context.Context, s *site) error {
	const size, few, target = 10 << 10, 30, 5
	count := s.scaled(2000)
	work := fmt.Sprintf("%d files of 10 KiB, 40 ms RTT", count)
	ours, err := s.timeCopy(ctx, sleapRTC, load{size: size, count: count})
	if err != nil {
		return err
	}
	if s.alone {
		return printAlone(work, fmt.Sprintf("%.2f s", ours))
	}
	first, err := s.timeCopy(ctx, scp, load{size: size, count: 1})
	if err != nil {
		return err
	}
	more, err := s.timeCopy(ctx, scp, load{size: size, count: 1 + few})
	if err != nil {
		return err
	}
	theirs := first + (more-first)/few*float64(count-1)
	printLine(work, fmt.Sprintf("%.2f s", ours), fmt.Sprintf("`scp -r` %.0f s, extrapolated from %d files", theirs, 1+few),
		times(theirs/ours), fmt.Sprintf("≥ %d ×", target), theirs/ours >= target)
	return nil
}

func startUp(work string, target float64) func(context.Context, *site) error {
	return func(ctx context.Context, s *site) error {
		run := func(program string, args ...string) (float64, error) {
			return median(3*s.repeats, func() (outcome, error) { return s.command(ctx, s.laptop, program, args...) })
		}
		ours, err := run(s.binary, "client", "run", "--", "true")
		if err != nil {
			return err
		}
		ourText := fmt.Sprintf("%.0f ms", 1000*ours)
		if s.alone {
			return printAlone(work, ourText)
		}
		theirs, err := run("ssh", slices.Concat(s.sshOptions, []string{s.node.Addr, "true"})...)
		if err != nil {
			return err
		}
		printLine(work, ourText, fmt.Sprintf("ssh %.0f ms", 1000*theirs), times(ours/theirs), fmt.Sprintf("≤ %g ×", target), ours/theirs <= target)
		return nil
	}
}

// memory runs once. The worker's peak for the larger file includes the smaller.
func memory(ctx context.Context, s *site) error {
	const idleTarget, busyTarget, growthTarget = 30, 120, 1.2
	idle := memoryMiB(s.worker, "VmRSS")
	printLine("memory, idle worker", fmt.Sprintf("%.0f MiB", idle), "", "", fmt.Sprintf("≤ %d MiB", idleTarget), idle <= idleTarget)
	var peaks []float64
	for _, mb := range []int{s.scaled(500), s.scaled(5000)} {
		client, err := s.copied(ctx, sleapRTC, load{size: mb * megabyte})
		if err != nil {
			return err
		}
		worker := memoryMiB(s.worker, "VmHWM")
		peaks = append(peaks, max(worker, client.peakMiB))
		printLine(fmt.Sprintf("memory, upload of %d MB", mb), fmt.Sprintf("worker %.0f MiB, client %.0f MiB", worker, client.peakMiB),
			"", "", fmt.Sprintf("≤ %d MiB", busyTarget), max(worker, client.peakMiB) <= busyTarget)
	}
	growth := peaks[1] / peaks[0]
	printLine("memory, ten times the file", "", "", times(growth), fmt.Sprintf("≤ %g ×", growthTarget), growth <= growthTarget)
	return nil
}
