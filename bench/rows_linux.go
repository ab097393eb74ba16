package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	megabyte = 1_000_000
	farRTT   = 40 * time.Millisecond
	// longRun is a run so long that it is not repeated.
	longRun = 5 * time.Second
)

// row is measured in a site of its own, and prints its lines of the table.
type row struct {
	name    string
	link    link
	measure func(context.Context, *site) error
}

// rival is another tool, and how many times as fast we want to be. A target of 0 is none.
type rival struct {
	name   string
	tool   copier
	target float64
	// mb, if set, is the smaller file that a very slow tool copies.
	mb int
}

func besideSCP(target float64) rival  { return rival{name: "scp", tool: scp, target: target} }
func besideJump(target float64) rival { return rival{name: "`scp -J`", tool: scp, target: target} }

var (
	near    = link{}
	far     = link{rtt: farRTT}
	lossy   = link{rtt: farRTT, loss: 0.005}
	distant = link{rtt: 150 * time.Millisecond}
	capped  = link{rtt: farRTT, bitsPerSecond: 50e6}

	besideTCP = rival{name: "TCP", tool: plainTCP, target: 0.9}

	rows = []row{
		{"veth", near, rate(512, besideSCP(0.7), rival{"aiortc", aiortc, 2.5, 48})},
		{"delay", far, rate(256, besideSCP(1.1), rival{"aiortc", aiortc, 5, 16})},
		{"loss", lossy, rate(32, besideSCP(8))},
		{"distant", distant, rate(256, besideSCP(3))},
		{"cap", capped, rate(96, besideTCP)},
		{"relayed-veth", near.withoutUDP(), rate(512, besideJump(2))},
		{"relayed-delay", far.withoutUDP(), rate(512, besideJump(3.5))},
		{"relayed-loss", lossy.withoutUDP(), rate(32, besideJump(4))},
		{"relayed-distant", distant.withoutUDP(), rate(256, besideJump(0))},
		{"relayed-cap", capped.withoutUDP(), rate(96, besideTCP)},
		{"fair", capped, fairness},
		{"relayed-fair", capped.withoutUDP(), fairness},
		{"cancel", capped, cancelling},
		{"relayed-cancel", capped.withoutUDP(), cancelling},
		{"files", far, syncing(0, 1)},
		{"unchanged", far, syncing(2, 3)},
		{"changed", far, syncing(4, 5)},
		{"start", near, startUp("ssh", 0.3)},
		{"start-delay", far, startUp("ssh", 1)},
		{"relayed-start", near.withoutUDP(), startUp("`ssh -J`", 0.7)},
		{"relayed-start-delay", far.withoutUDP(), startUp("`ssh -J`", 0.7)},
		{"clips", near, shortClips},
		{"cards", near, manyCards},
		{"memory", near, memory},
		{"memory-delay", far, memory},
		{"relayed-memory", near.withoutUDP(), memory},
		{"relayed-memory-delay", far.withoutUDP(), memory},
	}
)

// work names a line of the table.
func (s *site) work(what string) string { return what + ", " + s.link.String() }

func direction(down bool) string {
	if down {
		return "download"
	}
	return "upload"
}

// directions lists those to measure, true being down.
func (s *site) directions() []bool {
	return slices.DeleteFunc([]bool{false, true}, func(down bool) bool { return s.only != "" && s.only != direction(down) })
}

func (s *site) scaled(n int) int { return int(math.Ceil(float64(n) * s.scale)) }

func median(repeats int, measure func() (outcome, error)) (seconds float64, err error) {
	var all []float64
	for range repeats {
		o, err := measure()
		if err != nil {
			return 0, err
		}
		all = append(all, o.seconds)
		if o.seconds > longRun.Seconds() {
			break
		}
	}
	return middle(all), nil
}

func middle(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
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

func rate(mb int, rivals ...rival) func(context.Context, *site) error {
	return func(ctx context.Context, s *site) error {
		for _, down := range s.directions() {
			if err := s.compareRates(ctx, mb, down, rivals); err != nil {
				return err
			}
		}
		return nil
	}
}

func (s *site) compareRates(ctx context.Context, mb int, down bool, rivals []rival) error {
	speed := func(tool copier, mb int) (float64, string, error) {
		l := load{size: s.scaled(mb * megabyte), down: down}
		seconds, err := s.timeCopy(ctx, tool, l)
		speed := float64(l.size) / megabyte / seconds
		return speed, fmt.Sprintf("%.3g MB/s", speed), err
	}
	work := s.work(direction(down))
	ours, ourText, err := speed(sleapRTC, mb)
	if err != nil {
		return err
	}
	if s.alone {
		return printAlone(work, ourText)
	}
	for _, r := range rivals {
		theirs, text, err := speed(r.tool, cmp.Or(r.mb, mb))
		if err != nil {
			return err
		}
		if r.target == 0 {
			fmt.Printf("| %s | %s | %s %s | %s | | |\n", work, ourText, r.name, text, times(ours/theirs))
			continue
		}
		printLine(work, ourText, r.name+" "+text, times(ours/theirs), fmt.Sprintf("≥ %g ×", r.target), ours/theirs >= r.target)
	}
	return nil
}

func startUp(beside string, target float64) func(context.Context, *site) error {
	return func(ctx context.Context, s *site) error {
		work := s.work("`run -- true`")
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
		printLine(work, ourText, fmt.Sprintf("%s %.0f ms", beside, 1000*theirs), times(ours/theirs),
			fmt.Sprintf("≤ %g ×", target), ours/theirs <= target)
		return nil
	}
}

// memory runs once. The worker's peak for the larger file includes the smaller.
func memory(ctx context.Context, s *site) error {
	const idleTarget, busyTarget, growthTarget = 30, 120, 1.2
	idle := memoryMiB(s.worker, "VmRSS")
	printLine(s.work("memory, idle worker"), fmt.Sprintf("%.0f MiB", idle), "", "",
		fmt.Sprintf("≤ %d MiB", idleTarget), idle <= idleTarget)
	var peaks []float64
	for _, mb := range []int{s.scaled(500), s.scaled(5000)} {
		var client float64
		for _, down := range s.directions() {
			o, err := s.copied(ctx, sleapRTC, load{size: mb * megabyte, down: down})
			if err != nil {
				return err
			}
			client = max(client, o.peakMiB)
		}
		worker := memoryMiB(s.worker, "VmHWM")
		peak := max(worker, client)
		peaks = append(peaks, peak)
		text := fmt.Sprintf("worker %.0f MiB, client %.0f MiB, relay %.0f MiB", worker, client, memoryMiB(s.relay, "VmHWM"))
		printLine(s.work(fmt.Sprintf("memory, %d MB each way", mb)), text, "", "",
			fmt.Sprintf("≤ %d MiB", busyTarget), peak <= busyTarget)
	}
	growth := peaks[1] / peaks[0]
	printLine(s.work("memory, ten times the file"), "", "", times(growth),
		fmt.Sprintf("≤ %g ×", growthTarget), growth <= growthTarget)
	return nil
}
