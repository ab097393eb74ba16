package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// site is a laptop and a node, which runs a relay, a worker and sshd.
type site struct {
	bench
	laptop, node *netlab.Host
	// data is the worker's mount. Every tool reads and writes there.
	data       string
	env        []string
	sshOptions []string
	worker     *exec.Cmd
	cleanups   []func()
}

func (s *site) open(ctx context.Context, l link) (err error) {
	if s.dir, err = os.MkdirTemp(s.dir, "site"); err != nil {
		return err
	}
	s.later(func() { _ = os.RemoveAll(s.dir) })
	s.data = filepath.Join(s.dir, "data")
	if err := os.Mkdir(s.data, 0o700); err != nil {
		return err
	}
	if err := s.wire(l); err != nil {
		return err
	}
	s.env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + s.dir, "SLEAP_RTC_ROOM=lab", "SLEAP_ROOM_SECRET=" + secrets.Generate().Reveal(),
		"SLEAP_RTC_SIGNALING_WS=ws://" + s.node.Addr + ":8080",
	}
	sshd, options, err := s.node.SSH(ctx, s.dir)
	if err != nil {
		return err
	}
	s.sshOptions = options
	if err := s.serve(sshd, "Server listening"); err != nil {
		return err
	}
	if err := s.serve(s.node.Command(ctx, s.binary, "relay", "--listen", s.node.Addr+":8080"), ":8080"); err != nil {
		return err
	}
	s.worker = s.node.Command(ctx, s.binary, "worker", "--mount", s.data, "--allow", "true")
	return s.serve(s.worker, "registered with the relay")
}

func (s *site) wire(l link) error {
	lab, err := netlab.New()
	if err != nil {
		return err
	}
	s.later(lab.Close)
	var tuns [2]*os.File
	for i, h := range []**netlab.Host{&s.laptop, &s.node} {
		if l == (link{}) {
			*h, err = lab.Host()
		} else {
			*h, tuns[i], err = tunHost(lab)
			s.later(func() { _ = tuns[i].Close() })
		}
		if err != nil {
			return err
		}
		// The machine's own default may be BBR, which the targets do not mean.
		if err := (*h).IP("route replace 192.0.2.0/24 dev " + netlab.Device + " congctl cubic"); err != nil {
			return err
		}
	}
	if l != (link{}) {
		go l.carry(tuns[0], tuns[1])
		go l.carry(tuns[1], tuns[0])
	}
	return nil
}

func (s *site) later(f func()) { s.cleanups = append(s.cleanups, f) }

// close comes after the end of open's context, which ends the processes.
func (s *site) close() {
	for i := len(s.cleanups) - 1; i >= 0; i-- {
		s.cleanups[i]()
	}
}

// serve starts a server and waits for a line of its stderr that has ready in it.
func (s *site) serve(cmd *exec.Cmd, ready string) error {
	cmd.Env, cmd.Dir = s.env, s.dir
	stderr, err := cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	s.later(func() { _ = cmd.Wait() })
	var said []string
	for lines := bufio.NewScanner(stderr); lines.Scan(); said = append(said, lines.Text()) {
		if strings.Contains(lines.Text(), ready) {
			go func() { _, _ = io.Copy(io.Discard, stderr) }() // A full pipe would stop the server.
			return nil
		}
	}
	return fmt.Errorf("%v ended: %s", cmd.Args, strings.Join(said, "\n"))
}

// outcome is what a command took and printed.
type outcome struct {
	seconds, peakMiB float64
	stdout           string
}

// command runs a program in a host, with no wrapper whose start would be timed too.
func (s *site) command(ctx context.Context, h *netlab.Host, program string, args ...string) (o outcome, err error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env, cmd.Dir, cmd.Stdout, cmd.Stderr = s.env, s.dir, &stdout, &stderr
	start := time.Now()
	if err := h.Do(cmd.Start); err != nil {
		return o, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case <-time.After(50 * time.Millisecond):
			// The peak that wait reports would include this process's, from before the exec.
			o.peakMiB = max(o.peakMiB, memoryMiB(cmd, "VmHWM"))
		case err := <-done:
			o.seconds, o.stdout = time.Since(start).Seconds(), stdout.String()
			if err != nil {
				err = fmt.Errorf("%v: %w: %s", cmd.Args, err, &stderr)
			}
			return o, err
		}
	}
}

// memoryMiB returns a field of the process's status, or 0 once it has ended.
func memoryMiB(cmd *exec.Cmd, field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	var kib float64
	_, _ = fmt.Sscan(rest, &kib)
	return kib / 1024
}
