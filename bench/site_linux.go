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
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// site is a laptop, a server that runs the relay, and a node that runs the worker and sshd.
type site struct {
	bench
	link                 link
	laptop, server, node *netlab.Host
	// data is the worker's mount. Every tool reads and writes there.
	data          string
	env           []string
	sshOptions    []string
	relay, worker *exec.Cmd
	cleanups      []func()
}

func (s *site) open(ctx context.Context, l link) (err error) {
	s.link = l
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
		"SLEAP_RTC_SIGNALING_WS=ws://" + s.server.Addr + ":8080",
	}
	if err := s.startSSH(ctx); err != nil {
		return err
	}
	s.relay = s.server.Command(ctx, s.binary, "relay", "--listen", s.server.Addr+":8080")
	if err := s.serve(s.relay, ":8080"); err != nil {
		return err
	}
	s.worker = s.node.Command(ctx, s.binary, "worker", "--mount", s.data, "--allow", "true", "--allow", "sleep")
	return s.serve(s.worker, "registered with the relay")
}

// startSSH also starts a jump host where there is no UDP.
func (s *site) startSSH(ctx context.Context) error {
	sshd, options, err := s.node.SSH(ctx, s.dir)
	if err != nil {
		return err
	}
	s.sshOptions = options
	if err := s.serve(sshd, "Server listening"); err != nil || !s.link.noUDP {
		return err
	}
	dir, err := os.MkdirTemp(s.dir, "jump")
	if err != nil {
		return err
	}
	if sshd, options, err = s.server.SSH(ctx, dir); err != nil {
		return err
	}
	// This is the command that -J stands for. -J itself would not pass the keys on.
	jump := slices.Concat([]string{"ProxyCommand=ssh"}, options, []string{"-W", "%h:%p", s.server.Addr})
	s.sshOptions = append(s.sshOptions, "-o", strings.Join(jump, " "))
	return s.serve(sshd, "Server listening")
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
