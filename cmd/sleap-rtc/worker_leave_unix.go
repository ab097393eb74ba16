//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// leaveRequests has a value when the worker is to exit and keep its jobs.
func leaveRequests() <-chan os.Signal {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1)
	return signals
}
